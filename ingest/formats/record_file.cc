#include "ingest/formats/record_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "base/text_file.h"
#include "base/words.h"
#include "ingest/formats/column_record.h"
#include "ingest/formats/cosmos.h"
#include "ingest/formats/csmip.h"
#include "ingest/formats/miniseed_file.h"
#include "ingest/formats/peer.h"
#include "ingest/formats/record_builder.h"
#include "ingest/formats/sac.h"
#include "ingest/formats/smc.h"
#include "ingest/formats/station_xml.h"
#include "ingest/formats/zip_file.h"
#include "ingest/miniseed/decode.h"

namespace plumbline::ingest {
namespace {

// A data centre's download is an archive of each station's archive.
constexpr int kDeepestZip = 3;

std::optional<RecordFile> parse_binary(std::string_view bytes, std::string_view file) {
  if (looks_like_miniseed(bytes)) return parse_miniseed_file(bytes, file);
  if (is_sac(bytes)) return parse_sac(bytes, file);
  return std::nullopt;
}

std::optional<RecordFile> parse_agency_text(std::string_view text, std::string_view file) {
  if (is_cosmos(text)) return parse_cosmos(text, file);
  if (is_csmip(text)) return parse_csmip(text, file);
  if (is_smc(text)) return parse_smc(text, file);
  if (is_peer(text)) return parse_peer(text, file);
  return std::nullopt;
}

std::optional<std::string> as_text(std::string bytes) {
  try {
    return decode_text(std::move(bytes), {});
  } catch (const std::invalid_argument&) {
    return std::nullopt;
  }
}

// Gathers the records in an archive. Of a channel that comes both corrected and not, the corrected
// one is kept.
class ZipReader {
 public:
  ZipReader(std::string_view file, const ReadOptions& options) : file_(file), options_(options) {}

  RecordFile read(std::string_view bytes) {
    unpack(bytes, file_, 1);
    if (formats_.empty()) throw file_error(file_, 0, "the archive holds no records");
    record_.format = fmt::format("zip of {}", fmt::join(formats_, ", "));
    std::map<std::string, int> stages;
    for (const RecordChannel& channel : record_.channels) {
      stages[channel.id] = std::max(stages[channel.id], channel.processing_stage);
    }
    std::erase_if(record_.channels, [&](const RecordChannel& channel) {
      return std::max(channel.processing_stage, 0) < stages[channel.id];
    });
    if (!skipped_.empty()) {
      add_warning(record_, skipped_.front(), 0,
                  fmt::format("left out as no record, with {} other file(s)", skipped_.size() - 1));
    }
    return std::move(record_);
  }

 private:
  void unpack(std::string_view bytes, std::string_view file, int depth) {
    for_each_zip_member(
        bytes, file, bytes_left_, [&](const std::string& name, std::string content) {
          if (is_zip(content) && depth < kDeepestZip && lower_case(name).ends_with(".zip")) {
            unpack(content, name, depth + 1);
          } else {
            read_member(name, std::move(content));
          }
        });
  }

  void read_member(const std::string& name, std::string content) {
    std::optional<RecordFile> member = parse_binary(content, name);
    if (const auto text = member ? std::nullopt : as_text(std::move(content))) {
      if (is_csmip_spectra(*text)) return;
      member = parse_agency_text(*text, name);
      // A table has no mark of its own, and a download has notes and lists of stations too.
      if (!member && lower_case(name).ends_with(".csv")) member = try_table(*text, name);
    }
    if (!member) {
      skipped_.push_back(name);
      return;
    }
    for (const RecordChannel& channel : member->channels) {
      for (const SampleBlock& block : channel.blocks) samples_ += block.values.size();
    }
    if (samples_ > kMostRecordSamples) {
      throw file_error(file_, 0,
                       fmt::format("more than {} samples; unpack it", kMostRecordSamples));
    }
    formats_.insert(member->format);
    std::ranges::move(member->channels, std::back_inserter(record_.channels));
    std::ranges::move(member->other_channels, std::back_inserter(record_.other_channels));
    std::ranges::move(member->warnings, std::back_inserter(record_.warnings));
  }

  std::optional<RecordFile> try_table(std::string_view text, const std::string& name) {
    try {
      return parse_column_record(text, name, options_);
    } catch (const std::invalid_argument& error) {
      record_.warnings.emplace_back(error.what());
      return std::nullopt;
    }
  }

  std::string_view file_;
  const ReadOptions& options_;
  std::size_t bytes_left_ = kLargestFileBytes;
  std::size_t samples_ = 0;
  RecordFile record_;
  std::set<std::string> formats_;
  std::vector<std::string> skipped_;
};

}  // namespace

RecordFile read_record_file(const std::filesystem::path& path, const ReadOptions& options) {
  return parse_record_file(read_bytes(path), path, options);
}

RecordFile parse_record_file(std::string bytes, const std::filesystem::path& path,
                             const ReadOptions& options) {
  const std::string file = path.string();
  if (is_zip(bytes)) return ZipReader(file, options).read(bytes);
  if (bytes.starts_with("\x1F\x8B")) throw file_error(file, 0, "unpack this gzip file first");
  if (auto record = parse_binary(bytes, file)) return std::move(*record);
  std::string text;
  try {
    text = decode_text(std::move(bytes), file);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument(fmt::format("{}, or give miniSEED, SAC or a zip", error.what()));
  }
  if (auto record = parse_agency_text(text, file)) return std::move(*record);
  if (is_csmip_spectra(text))
    throw file_error(file, 0, "this file holds spectra; give the V2 file");
  if (is_station_xml(text)) {
    throw file_error(
        file, 0, "this is StationXML, not a record; name it as the building file's station_xml");
  }
  return parse_column_record(text, file, options);
}

}  // namespace plumbline::ingest
