#include "ingest/sources/seedlink_frames.h"

#include <algorithm>
#include <charconv>

#include "base/byte_order.h"
#include "ingest/sources/record_limit.h"

namespace plumbline::ingest {
namespace {

using Kind = SeedLinkFrame::Kind;

constexpr std::size_t kVersion3HeaderBytes = 8;
constexpr std::string_view kVersion3Info = "SLINFO";

std::string printable(std::string_view bytes) {
  std::string text(bytes);
  std::ranges::replace_if(text, [](char letter) { return letter < ' ' || letter > '~'; }, ' ');
  return text;
}

// `header` starts with SL.
std::optional<std::uint64_t> version_3_sequence(std::string_view header) {
  std::uint64_t sequence = 0;
  const char* end = header.data() + kVersion3HeaderBytes;
  if (std::from_chars(header.data() + 2, end, sequence, 16).ptr != end) return std::nullopt;
  return sequence;
}

std::string station_of(const std::string& channel) {
  const std::size_t dot = channel.find('.');
  if (dot == std::string::npos) return {};
  return channel.substr(0, channel.find('.', dot + 1)).replace(dot, 1, "_");
}

MiniseedRecord damaged(std::string cause) {
  return {.outcome = DecodeOutcome::kError, .error = std::move(cause)};
}

}  // namespace

void SeedLinkReader::feed(std::string_view bytes) {
  const std::size_t skipped = std::min(bytes_to_skip_, bytes.size());
  bytes_to_skip_ -= skipped;
  buffer_.erase(0, read_);
  read_ = 0;
  buffer_ += bytes.substr(skipped);
}

std::optional<std::string> SeedLinkReader::next_line() {
  const std::string_view most = rest().substr(0, kLongestSeedLinkLine);
  const std::size_t end = most.find('\n');
  if (end == std::string_view::npos && most.size() < kLongestSeedLinkLine) return std::nullopt;
  std::string_view line = most.substr(0, end);
  read_ += std::min(line.size() + 1, most.size());
  if (line.ends_with('\r')) line.remove_suffix(1);
  return printable(line);
}

SeedLinkFrame SeedLinkReader::next_frame() {
  while (!searching_ || find_version_3_packet()) {
    const std::string_view bytes = rest();
    if (bytes.starts_with("SL") || bytes.starts_with("SE")) {
      std::optional<SeedLinkFrame> frame = bytes[1] == 'L' ? read_version_3() : read_version_4();
      if (frame) return std::move(*frame);
      continue;
    }
    if (bytes.starts_with("END")) return {Kind::kEnd};
    if (bytes.starts_with("ERROR")) {
      const std::optional<std::string> line = next_line();
      return line ? SeedLinkFrame{.kind = Kind::kRefusal, .text = *line} : SeedLinkFrame{};
    }
    const auto may_become = [&](std::string_view word) { return word.starts_with(bytes); };
    return {may_become("S") || may_become("END") || may_become("ERROR") ? Kind::kNeedMore
                                                                        : Kind::kGarbage};
  }
  return {};
}

bool SeedLinkReader::find_version_3_packet() {
  for (; rest().size() >= kVersion3HeaderBytes; ++read_) {
    if (rest().starts_with(kVersion3Info) ||
        (rest().starts_with("SL") && version_3_sequence(rest()))) {
      searching_ = false;
      return true;
    }
  }
  return false;
}

std::optional<SeedLinkFrame> SeedLinkReader::read_version_3() {
  const std::string_view bytes = rest();
  if (bytes.size() < kVersion3HeaderBytes) return SeedLinkFrame{};
  const bool info = bytes.starts_with(kVersion3Info);
  const std::optional<std::uint64_t> sequence = version_3_sequence(bytes);
  if (!info && !sequence) return SeedLinkFrame{Kind::kGarbage};
  MiniseedRecord record =
      decode_miniseed(bytes.substr(kVersion3HeaderBytes), kLargestStreamedRecordBytes);
  if (record.outcome == DecodeOutcome::kNeedMore) return SeedLinkFrame{};
  read_ += kVersion3HeaderBytes + record.length_bytes;
  // Only the record tells its length. Reconnecting would just fetch the same bad one again.
  searching_ = record.length_bytes == 0;
  if (info && bytes[kVersion3HeaderBytes - 1] == '*') return std::nullopt;
  if (info) return SeedLinkFrame{Kind::kInfo};
  std::string station = searching_ ? "" : station_of(record.block.channel);
  return SeedLinkFrame{Kind::kData, *sequence, std::move(station), std::move(record)};
}

std::optional<SeedLinkFrame> SeedLinkReader::read_version_4() {
  constexpr std::size_t kFormat = 2, kLength = 4, kSequence = 8, kStationLength = 16, kStation = 17;
  constexpr std::size_t kLargestSkippedBytes = 64 << 20;  // More is a length read out of step.
  const std::string_view bytes = rest();
  if (bytes.size() < kStation) return SeedLinkFrame{};
  const std::size_t payload = kStation + load_number<std::uint8_t>(&bytes[kStationLength]);
  const std::size_t length = load_number<std::uint32_t>(&bytes[kLength]);
  if (length > kLargestSkippedBytes) return SeedLinkFrame{Kind::kGarbage};
  const bool too_large = length > kLargestStreamedRecordBytes;
  if (bytes.size() < payload + (too_large ? 0 : length)) return SeedLinkFrame{};
  const std::size_t here = std::min(bytes.size(), payload + length);
  bytes_to_skip_ = payload + length - here;
  read_ += here;

  const std::string_view format = bytes.substr(kFormat, 2);
  if (format == "JI" || format == "JE") return SeedLinkFrame{Kind::kInfo};
  SeedLinkFrame frame{Kind::kData, load_number<std::uint64_t>(&bytes[kSequence]),
                      printable(bytes.substr(kStation, payload - kStation))};
  if (format != "2D" && format != "3D") {
    frame.record.outcome = DecodeOutcome::kDone;
  } else if (too_large) {
    frame.record = damaged("a record of " + std::to_string(length) + " bytes is over the limit");
  } else {
    frame.record = decode_miniseed(bytes.substr(payload, length));
    if (frame.record.outcome == DecodeOutcome::kNeedMore) {
      frame.record = damaged("a record is longer than the packet that carries it");
    }
  }
  return frame;
}

}  // namespace plumbline::ingest
