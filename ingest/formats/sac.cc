#include "ingest/formats/sac.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "base/byte_order.h"
#include "base/words.h"
#include "ingest/formats/number.h"
#include "ingest/formats/record_builder.h"

namespace plumbline::ingest {
namespace {

// Byte offsets of the header's fields, under the names of the SAC manual.
constexpr std::size_t kDelta = 0, kB = 20, kCmpaz = 228, kCmpinc = 232;
constexpr std::size_t kNzyear = 280, kNzjday = 284, kNzhour = 288, kNzmin = 292, kNzsec = 296;
constexpr std::size_t kNzmsec = 300, kNvhdr = 304, kNpts = 316, kIftype = 340, kIdep = 344;
constexpr std::size_t kLeven = 420, kKstnm = 440, kKhole = 464, kKcmpnm = 600, kKnetwk = 608;
constexpr std::size_t kHeaderBytes = 632;

constexpr int kUndefined = -12345;
constexpr int kTimeSeries = 1;
constexpr int kDisplacement = 6, kVelocity = 7, kAcceleration = 8;

struct Header {
  std::string_view bytes;
  std::endian order;

  int integer(std::size_t offset) const { return load_number<std::int32_t>(&bytes[offset], order); }

  // The shortest decimal that the float stands for: 0.01, not 0.009999999776.
  std::optional<double> real(std::size_t offset) const {
    const auto value = load_number<float>(&bytes[offset], order);
    return value == kUndefined ? std::nullopt : parse_number(fmt::format("{}", value));
  }

  std::string word(std::size_t offset) const {
    const std::string_view field = bytes.substr(offset, 8);
    std::string text(field.substr(0, field.find('\0')));
    std::erase_if(text, [](char letter) { return letter <= ' ' || letter > '~'; });
    return text == "-12345" || text == "--" ? "" : text;
  }
};

std::optional<Header> find_header(std::string_view bytes) {
  if (bytes.size() < kHeaderBytes) return std::nullopt;
  for (const std::endian order : {std::endian::little, std::endian::big}) {
    const Header header{bytes, order};
    const int even = header.integer(kLeven);
    if ((header.integer(kNvhdr) == 6 || header.integer(kNvhdr) == 7) &&
        (even == 0 || even == 1 || even == kUndefined)) {
      return header;
    }
  }
  return std::nullopt;
}

SampleBlock read_samples(const Header& header, std::string_view file) {
  constexpr double kFarthestBeginS = 1e8;
  const std::string_view data = header.bytes.substr(kHeaderBytes);
  const int count = header.integer(kNpts);
  if (count < 0 ||
      static_cast<std::size_t>(count) > std::min(data.size() / 4, kMostRecordSamples)) {
    throw file_error(file, 0,
                     fmt::format("the header promises {} samples, but the file has room for {}",
                                 count, data.size() / 4));
  }
  double step_s = header.real(kDelta).value_or(0);
  double begin_s = header.real(kB).value_or(0);
  // Version 7 repeats both after the samples, in double precision.
  const std::string_view footer = data.substr(4 * static_cast<std::size_t>(count));
  if (header.integer(kNvhdr) == 7 && footer.size() >= 16) {
    step_s = load_number<double>(&footer[0], header.order);
    begin_s = load_number<double>(&footer[8], header.order);
  }
  if (std::isnan(step_s + begin_s) || step_s <= 0 || std::abs(begin_s) > kFarthestBeginS) {
    throw file_error(file, 0, fmt::format("DELTA = {} or B = {} is impossible", step_s, begin_s));
  }
  const double whole_rate = std::round(1 / step_s);
  SampleBlock block{
      .start_ns = to_ns(begin_s),
      .sample_rate_hz = std::abs(whole_rate * step_s - 1) < 2e-7 ? whole_rate : 1 / step_s,
      .values = std::vector<double>(count)};
  for (std::size_t index = 0; index < block.values.size(); ++index) {
    block.values[index] = load_number<float>(&data[4 * index], header.order);
  }
  return block;
}

}  // namespace

bool is_sac(std::string_view bytes) {
  return find_header(bytes).has_value();
}

RecordFile parse_sac(std::string_view bytes, std::string_view file) {
  const Header header = find_header(bytes).value();
  if (header.integer(kIftype) != kTimeSeries || header.integer(kLeven) == 0) {
    throw file_error(file, 0, "this SAC file is not an evenly sampled time series");
  }
  RecordChannel channel{.id = fmt::format("{}.{}.{}.{}", header.word(kKnetwk), header.word(kKstnm),
                                          header.word(kKhole), header.word(kKcmpnm))};
  if (header.word(kKstnm).empty() || header.word(kKcmpnm).empty()) channel.id = file_stem(file);
  set_direction(channel, header.real(kCmpaz), header.real(kCmpinc));
  SampleBlock& block = channel.blocks.emplace_back(read_samples(header, file));
  if (const auto reference = time_in_year(header.integer(kNzyear), header.integer(kNzjday),
                                          header.integer(kNzhour), header.integer(kNzmin),
                                          header.integer(kNzsec) + header.integer(kNzmsec) / 1e3)) {
    channel.dated = true;
    block.start_ns += *reference;
  }

  RecordFile record{.format = "SAC"};
  std::optional<Unit> unit;
  if (header.integer(kIdep) == kDisplacement) unit = parse_unit("nm");
  if (header.integer(kIdep) == kVelocity) unit = parse_unit("nm/s");
  if (header.integer(kIdep) == kAcceleration) {
    // Believing the manual here would turn a record in m/s2 into a billionth of itself.
    add_warning(record, file, 0,
                "SAC's unit of acceleration is nm/s2, but many programs write others; the sensor's "
                "units in the building file are used");
  }
  add_channel(record, file, std::move(channel), unit);
  return record;
}

}  // namespace plumbline::ingest
