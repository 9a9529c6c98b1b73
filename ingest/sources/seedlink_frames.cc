#include "ingest/sources/seedlink_frames.h"

#include <algorithm>
#include <charconv>
#include <utility>

#include "base/byte_order.h"
#include "ingest/miniseed/layout.h"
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

// The sample count of a miniSEED 2 text record is the length of its text. The decoder gives none
// for a record without a series.
std::string_view text_of(std::string_view bytes, const MiniseedRecord& record) {
  namespace v2 = miniseed::v2;
  if (record.outcome != DecodeOutcome::kDone) return {};
  const std::string_view text = bytes.substr(0, record.length_bytes).substr(record.payload_offset);
  if (record.version != 2) return text;
  const auto year = load_number<std::uint16_t>(&bytes[v2::kYear], std::endian::big);
  const auto order = year >= 1900 && year <= 2100 ? std::endian::big : std::endian::little;
  const std::string_view counted =
      text.substr(0, load_number<std::uint16_t>(&bytes[v2::kSampleCount], order));
  return counted.substr(0, counted.find('\0'));
}

MiniseedRecord damaged(std::string cause) {
  return {.outcome = DecodeOutcome::kError, .error = std::move(cause)};
}

}  // namespace

void SeedLinkFrame::unpack() {
  if (!packed.empty()) record = decode_miniseed(std::exchange(packed, {}));
}

SeedLinkFrame SeedLinkReader::data_frame(std::uint64_t sequence, std::string_view bytes) const {
  if (unpacking_ == Unpacking::kAtOnce) {
    return {Kind::kData, sequence, decode_miniseed(bytes, kLargestStreamedRecordBytes)};
  }
  SeedLinkFrame frame = {Kind::kData, sequence,
                         decode_miniseed_header(bytes, kLargestStreamedRecordBytes)};
  if (frame.record.outcome == DecodeOutcome::kDone) {
    frame.packed = bytes.substr(0, frame.record.length_bytes);
  }
  return frame;
}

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
  SeedLinkFrame frame = data_frame(sequence.value_or(0), bytes.substr(kVersion3HeaderBytes));
  const MiniseedRecord& record = frame.record;
  if (record.outcome == DecodeOutcome::kNeedMore) return SeedLinkFrame{};
  read_ += kVersion3HeaderBytes + record.length_bytes;
  // Only the record tells its length. Reconnecting would just fetch the same bad one again.
  searching_ = record.length_bytes == 0;
  if (!info) return frame;
  frame.unpack();
  info_ += text_of(bytes.substr(kVersion3HeaderBytes), record);
  if (info_.size() > kLargestSeedLinkInfoBytes) return SeedLinkFrame{Kind::kGarbage};
  if (bytes[kVersion3HeaderBytes - 1] == '*') return std::nullopt;
  return SeedLinkFrame{.kind = Kind::kInfo, .text = std::exchange(info_, {})};
}

std::optional<SeedLinkFrame> SeedLinkReader::read_version_4() {
  constexpr std::size_t kFormat = 2, kLength = 4, kSequence = 8, kStationLength = 16, kStation = 17;
  constexpr std::size_t kLargestSkippedBytes = 64 << 20;  // More is a length read out of step.
  const std::string_view bytes = rest();
  if (bytes.size() < kStation) return SeedLinkFrame{};
  const std::size_t payload = kStation + load_number<std::uint8_t>(&bytes[kStationLength]);
  const std::size_t length = load_number<std::uint32_t>(&bytes[kLength]);
  if (length > kLargestSkippedBytes) return SeedLinkFrame{Kind::kGarbage};
  const std::string_view format = bytes.substr(kFormat, 2);
  const bool info = format == "JI" || format == "JE";
  const bool too_large = length > (info ? kLargestSeedLinkInfoBytes : kLargestStreamedRecordBytes);
  if (bytes.size() < payload + (too_large ? 0 : length)) return SeedLinkFrame{};
  const std::size_t here = std::min(bytes.size(), payload + length);
  bytes_to_skip_ = payload + length - here;
  read_ += here;

  if (info) {
    return SeedLinkFrame{.kind = Kind::kInfo,
                         .text = std::string(bytes.substr(payload, too_large ? 0 : length))};
  }
  SeedLinkFrame frame{Kind::kData, load_number<std::uint64_t>(&bytes[kSequence])};
  if (format != "2D" && format != "3D") {
    frame.record.outcome = DecodeOutcome::kDone;
  } else if (too_large) {
    frame.record = damaged("a record of " + std::to_string(length) + " bytes is over the limit");
  } else {
    frame = data_frame(frame.sequence, bytes.substr(payload, length));
    if (frame.record.outcome == DecodeOutcome::kNeedMore) {
      frame.record = damaged("a record is longer than the packet that carries it");
    }
  }
  return frame;
}

}  // namespace plumbline::ingest
