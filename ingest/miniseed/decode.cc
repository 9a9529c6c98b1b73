#include "ingest/miniseed/decode.h"

#include <algorithm>
#include <optional>

#include "base/byte_order.h"
#include "base/crc32c.h"
#include "ingest/miniseed/calendar.h"
#include "ingest/miniseed/layout.h"
#include "ingest/miniseed/steim.h"

namespace plumbline::ingest {
namespace {

namespace v2 = miniseed::v2;
namespace v3 = miniseed::v3;

constexpr std::string_view kVersion3Mark = "MS\3";
// With these, every time in a record fits in 64 bits of nanoseconds.
constexpr int kFirstYear = 1900;
constexpr int kLastYear = 2200;
constexpr double kLongestRecordS = 1e9;

void refuse(MiniseedRecord& record, std::string cause) {
  record.outcome = DecodeOutcome::kError;
  record.error = std::move(cause);
}

std::uint8_t byte_at(std::string_view bytes, std::size_t offset) {
  return static_cast<std::uint8_t>(bytes[offset]);
}

// Both versions store the year, the day, the hour, the minute and the second in a row.
std::optional<TimeNs> whole_second(std::string_view fields, std::endian order) {
  const int year = load_number<std::uint16_t>(&fields[0], order);
  const int day = load_number<std::uint16_t>(&fields[2], order);
  const int hour = byte_at(fields, 4);
  const int minute = byte_at(fields, 5);
  const int second = byte_at(fields, 6);
  if (year < kFirstYear || year > kLastYear || day < 1 || day > 366 || hour > 23 || minute > 59 ||
      second > 60) {
    return std::nullopt;
  }
  return midnight_of({year, day}) + ((hour * 60 + minute) * 60 + second) * kSecondNs;
}

// Codes reach logs and tables, so anything but visible ASCII becomes a question mark.
void append_code(std::string& channel, std::string_view code) {
  for (const char letter : code) {
    if (letter != ' ' && letter != '\0') channel += letter > ' ' && letter <= '~' ? letter : '?';
  }
}

bool may_start_version_2(std::string_view bytes) {
  for (std::size_t i = 0; i < std::min(bytes.size(), v2::kStation); ++i) {
    const char letter = bytes[i];
    const bool blank = letter == ' ' || letter == '\0';
    const bool fits = i == v2::kQuality
                          ? letter == 'D' || letter == 'R' || letter == 'Q' || letter == 'M'
                      : i == v2::kReserved ? blank || letter == '*'
                                           : blank || (letter >= '0' && letter <= '9');
    if (!fits) return false;
  }
  return true;
}

double nominal_rate(double factor, double multiplier) {
  if (factor == 0) return 0;
  // One division, so that a ratio is as exact as a double can hold it.
  return (std::max(factor, 1.0) * std::max(multiplier, 1.0)) /
         (std::max(-factor, 1.0) * std::max(-multiplier, 1.0));
}

// Sets the length, unless the chain is bad or has not all arrived.
void read_blockettes(std::string_view bytes, std::endian order, MiniseedRecord& record) {
  constexpr int kLeastLengthPower = 6;
  constexpr int kGreatestLengthPower = 20;
  // Writers put blockette 1000 first or nearly. Waiting for a far one would let one damaged offset
  // stall a stream.
  constexpr std::size_t kFormatWithinBytes = 512;
  std::size_t length = 0;
  std::size_t chain_end = v2::kHeaderBytes;
  for (std::size_t at = load_number<std::uint16_t>(&bytes[v2::kFirstBlockette], order); at != 0;
       at = load_number<std::uint16_t>(&bytes[at + v2::kNextBlockette], order)) {
    if (at < chain_end) return refuse(record, "its blockettes do not move forward");
    chain_end = at + v2::kBlocketteBytes;
    if (chain_end > (length != 0 ? length : kFormatWithinBytes)) break;
    if (chain_end > bytes.size()) return;
    const auto type = load_number<std::uint16_t>(&bytes[at], order);
    if (type == v2::kFormatBlockette) {
      const int power = byte_at(bytes, at + v2::kLengthPower);
      if (power < kLeastLengthPower || power > kGreatestLengthPower) {
        return refuse(record, "its length, 2^" + std::to_string(power) + " bytes, is impossible");
      }
      length = std::size_t{1} << power;
      record.encoding = byte_at(bytes, at + v2::kEncoding);
      record.payload_order = bytes[at + v2::kBigEndian] ? std::endian::big : std::endian::little;
    } else if (type == v2::kTimeBlockette) {
      record.block.start_ns += 1000 * load_number<std::int8_t>(&bytes[at + v2::kMicroseconds]);
    } else if (type == v2::kRateBlockette) {
      const auto rate = load_number<float>(&bytes[at + v2::kActualRate], order);
      if (rate != 0) record.block.sample_rate_hz = rate;
    }
  }
  if (length == 0) return refuse(record, "it has no blockette 1000, so its length is unknown");
  if (chain_end > length) return refuse(record, "a blockette lies beyond its end");
  if (record.sample_count > 0 &&
      (record.payload_offset < chain_end || record.payload_offset > length)) {
    return refuse(record, "its samples start outside its data area");
  }
  record.payload_offset = std::min(record.payload_offset, length);
  record.length_bytes = length;
}

void read_version_2(std::string_view bytes, MiniseedRecord& record) {
  if (bytes.size() < v2::kHeaderBytes) return;
  // Nothing states the header's byte order; the one that gives a possible date is right.
  const std::string_view date = bytes.substr(v2::kYear);
  const auto order = whole_second(date, std::endian::big) ? std::endian::big : std::endian::little;
  const std::optional<TimeNs> second = whole_second(date, order);
  if (!second) return refuse(record, "its start time is impossible");

  record.version = 2;
  for (const char digit : bytes.substr(0, v2::kNumberDigits)) {
    if (digit >= '0') record.number = record.number * 10 + (digit - '0');
  }
  SampleBlock& block = record.block;
  append_code(block.channel, bytes.substr(v2::kNetwork, v2::kYear - v2::kNetwork));
  append_code(block.channel += '.', bytes.substr(v2::kStation, v2::kLocation - v2::kStation));
  append_code(block.channel += '.', bytes.substr(v2::kLocation, v2::kChannel - v2::kLocation));
  append_code(block.channel += '.', bytes.substr(v2::kChannel, v2::kNetwork - v2::kChannel));
  const std::uint8_t activity = byte_at(bytes, v2::kActivityFlags);
  const std::uint8_t quality = byte_at(bytes, v2::kQualityFlags);
  block.start_ns = *second + v2::kTickNs * load_number<std::uint16_t>(&bytes[v2::kTicks], order);
  if (!(activity & v2::kCorrectionApplied)) {
    block.start_ns += v2::kTickNs * load_number<std::int32_t>(&bytes[v2::kTimeCorrection], order);
  }
  block.sample_rate_hz =
      nominal_rate(load_number<std::int16_t>(&bytes[v2::kRateFactor], order),
                   load_number<std::int16_t>(&bytes[v2::kRateMultiplier], order));
  block.flags = {.clipped = (quality & (v2::kSaturated | v2::kClipped)) != 0,
                 .calibration = (activity & v2::kCalibration) != 0,
                 .doubtful_time = (quality & v2::kDoubtfulTime) != 0};
  record.clock_locked = (byte_at(bytes, v2::kClockFlags) & v2::kClockLocked) != 0;
  record.sample_count = load_number<std::uint16_t>(&bytes[v2::kSampleCount], order);
  record.payload_offset = load_number<std::uint16_t>(&bytes[v2::kDataOffset], order);
  read_blockettes(bytes, order, record);
}

// FDSN:NET_STA_LOC_B_S_SS becomes NET.STA.LOC.BSS; longer channel codes keep their underscores.
std::string channel_of_identifier(std::string_view identifier) {
  constexpr std::string_view kPrefix = "FDSN:";
  std::string channel;
  append_code(channel, identifier);
  if (!channel.starts_with(kPrefix) || std::ranges::count(channel, '_') != 5) return channel;
  channel.erase(0, kPrefix.size());
  for (int i = 0; i < 3; ++i) channel[channel.find('_')] = '.';
  const std::string_view last = std::string_view(channel).substr(channel.rfind('.') + 1);
  if (last.size() == 5 && last[1] == '_' && last[3] == '_') std::erase(channel, '_');
  return channel;
}

// Two booleans are all that is wanted from the extra headers, which is too little to parse JSON
// for.
bool has_true_member(std::string_view json, std::string_view quoted_name) {
  const std::size_t name = json.find(quoted_name);
  if (name == std::string_view::npos) return false;
  const std::size_t value = json.find_first_not_of(": \t\r\n", name + quoted_name.size());
  return value != std::string_view::npos && json.substr(value).starts_with("true");
}

void read_version_3(std::string_view bytes, MiniseedRecord& record) {
  if (bytes.size() < v3::kHeaderBytes) return;
  const std::optional<TimeNs> second = whole_second(bytes.substr(v3::kYear), std::endian::little);
  const auto nanosecond = load_number<std::uint32_t>(&bytes[v3::kNanosecond]);
  if (!second || nanosecond >= kSecondNs) return refuse(record, "its start time is impossible");

  record.version = 3;
  const std::size_t identifier_bytes = byte_at(bytes, v3::kIdentifierLength);
  const std::size_t extra_bytes = load_number<std::uint16_t>(&bytes[v3::kExtraLength]);
  record.payload_offset = v3::kHeaderBytes + identifier_bytes + extra_bytes;
  record.length_bytes =
      record.payload_offset + load_number<std::uint32_t>(&bytes[v3::kPayloadLength]);
  record.encoding = byte_at(bytes, v3::kEncoding);
  const bool steim = record.encoding == miniseed::kSteim1 || record.encoding == miniseed::kSteim2;
  record.payload_order = steim ? std::endian::big : std::endian::little;
  record.sample_count = load_number<std::uint32_t>(&bytes[v3::kSampleCount]);
  if (bytes.size() < record.payload_offset) return;

  const std::string_view extra = bytes.substr(v3::kHeaderBytes + identifier_bytes, extra_bytes);
  const std::uint8_t flags = byte_at(bytes, v3::kFlags);
  const auto rate = load_number<double>(&bytes[v3::kRate]);
  record.clock_locked = (flags & v3::kClockLocked) != 0;
  record.block = {
      .channel = channel_of_identifier(bytes.substr(v3::kHeaderBytes, identifier_bytes)),
      .start_ns = *second + nanosecond,
      .sample_rate_hz = rate < 0 ? -1 / rate : rate,
      .flags = {.clipped = has_true_member(extra, "\"DigitizerClipping\"") ||
                           has_true_member(extra, "\"AmplifierSaturation\""),
                .calibration = (flags & v3::kCalibration) != 0,
                .doubtful_time = (flags & v3::kDoubtfulTime) != 0}};
}

bool crc_matches(std::string_view record) {
  constexpr std::string_view kBlank("\0\0\0\0", 4);
  const std::uint32_t front = crc32c(kBlank, crc32c(record.substr(0, v3::kCrc)));
  return crc32c(record.substr(v3::kCrc + kBlank.size()), front) ==
         load_number<std::uint32_t>(&record[v3::kCrc]);
}

constexpr std::string_view kTooFewBytes = "it is too short for the samples that its header counts";

template <typename T>
std::string_view unpack_plain(std::string_view payload, MiniseedRecord& record) {
  if (record.sample_count > payload.size() / sizeof(T)) return kTooFewBytes;
  record.block.values.resize(record.sample_count);
  for (std::size_t i = 0; i < record.sample_count; ++i) {
    record.block.values[i] = load_number<T>(&payload[i * sizeof(T)], record.payload_order);
  }
  return {};
}

std::string_view unpack_steim(SteimLevel level, std::string_view payload, MiniseedRecord& record) {
  if (record.sample_count > payload.size() / kSteimFrameBytes * kMostSamplesInSteimFrame) {
    return kTooFewBytes;
  }
  record.block.values.resize(record.sample_count);
  return decode_steim(level, payload, record.payload_order, record.block.values);
}

// Returns what is wrong, or an empty text.
std::string unpack(std::string_view payload, MiniseedRecord& record) {
  switch (record.encoding) {
    case miniseed::kInt16:
      return std::string(unpack_plain<std::int16_t>(payload, record));
    case miniseed::kInt32:
      return std::string(unpack_plain<std::int32_t>(payload, record));
    case miniseed::kFloat32:
      return std::string(unpack_plain<float>(payload, record));
    case miniseed::kFloat64:
      return std::string(unpack_plain<double>(payload, record));
    case miniseed::kSteim1:
      return std::string(unpack_steim(SteimLevel::kOne, payload, record));
    case miniseed::kSteim2:
      return std::string(unpack_steim(SteimLevel::kTwo, payload, record));
    default:
      return "its encoding, number " + std::to_string(record.encoding) +
             ", is not supported; use Steim 1 or 2, integers or floats";
  }
}

}  // namespace

MiniseedRecord decode_miniseed_header(std::string_view bytes, std::size_t largest_bytes) {
  MiniseedRecord record;
  if (kVersion3Mark.starts_with(bytes.substr(0, kVersion3Mark.size()))) {
    read_version_3(bytes, record);
  } else if (may_start_version_2(bytes)) {
    read_version_2(bytes, record);
  } else {
    refuse(record, "not a miniSEED record");
  }
  if (record.length_bytes > largest_bytes) {
    refuse(record, "it claims " + std::to_string(record.length_bytes) + " bytes; the limit is " +
                       std::to_string(largest_bytes));
    record.length_bytes = 0;
  }
  if (record.length_bytes == 0 || record.length_bytes > bytes.size()) return record;

  record.outcome = DecodeOutcome::kDone;
  const double rate = record.block.sample_rate_hz;
  if (rate == 0 || record.encoding == miniseed::kText || record.encoding == miniseed::kOpaque) {
    record.sample_count = 0;
  } else if (!std::isfinite(rate) || rate < 0 || record.sample_count > rate * kLongestRecordS) {
    refuse(record, "its sample rate is impossible");
  }
  return record;
}

MiniseedRecord decode_miniseed(std::string_view bytes, std::size_t largest_bytes) {
  MiniseedRecord record = decode_miniseed_header(bytes, largest_bytes);
  if (record.outcome != DecodeOutcome::kDone) return record;
  bytes = bytes.substr(0, record.length_bytes);
  std::string fault;
  if (record.version == 3 && !crc_matches(bytes)) {
    fault = "its CRC does not match its content";
  } else if (record.sample_count > 0) {
    fault = unpack(bytes.substr(record.payload_offset), record);
  }
  if (!fault.empty()) {
    record.block.values.clear();
    refuse(record, "a record of " + record.block.channel + " is unreadable: " + fault);
  }
  return record;
}

bool looks_like_miniseed(std::string_view bytes) {
  const MiniseedRecord record = decode_miniseed_header(bytes);
  return record.version != 0;
}

void MiniseedSplitter::feed(std::string_view bytes) {
  buffer_.erase(0, read_);
  read_ = 0;
  buffer_ += bytes;
}

MiniseedRecord MiniseedSplitter::next() {
  while (true) {
    MiniseedRecord record =
        decode_miniseed(std::string_view(buffer_).substr(read_), largest_bytes_);
    if (record.outcome == DecodeOutcome::kDone) {
      read_ += record.length_bytes;
      searching_ = false;
    }
    if (record.outcome != DecodeOutcome::kError) return record;
    // Not by the record's length: if it was cut short, the next one starts inside it.
    ++read_;
    const bool already_reported = searching_ && record.length_bytes == 0;
    searching_ = true;
    if (!already_reported) return record;
  }
}

}  // namespace plumbline::ingest
