#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

inline constexpr std::size_t kLargestMiniseedRecordBytes = 16 << 20;

enum class DecodeOutcome { kDone, kNeedMore, kError };

// What was found at the front of some bytes: a miniSEED record of version 2 or 3, the start of one,
// or something else.
struct MiniseedRecord {
  DecodeOutcome outcome = DecodeOutcome::kNeedMore;
  std::string error;
  // Known once the header is whole and sound, so a record with bad samples can be stepped over.
  std::size_t length_bytes = 0;

  // The channel is NET.STA.LOC.CHA, and time corrections are applied. There are no values in a
  // record that holds no series, such as a log; floats may be NaN.
  SampleBlock block;
  std::size_t sample_count = 0;
  int version = 0;
  int number = 0;  // Version 2's six digits.
  bool clock_locked = false;

  std::uint8_t encoding = 0;
  std::endian payload_order = std::endian::big;
  std::size_t payload_offset = 0;

  TimeNs end_ns() const { return sample_count ? block.time_of(sample_count) : block.start_ns; }
};

// Whether `bytes` begin with a sound header.
bool looks_like_miniseed(std::string_view bytes);

MiniseedRecord decode_miniseed(std::string_view bytes,
                               std::size_t largest_bytes = kLargestMiniseedRecordBytes);

// As decode_miniseed, without unpacking the samples or checking the CRC.
MiniseedRecord decode_miniseed_header(std::string_view bytes,
                                      std::size_t largest_bytes = kLargestMiniseedRecordBytes);

// Finds the records in a stream that arrives in pieces of any size. Damage is reported once, and
// costs only the records that it touches.
class MiniseedSplitter {
 public:
  explicit MiniseedSplitter(std::size_t largest_bytes = kLargestMiniseedRecordBytes)
      : largest_bytes_(largest_bytes) {}

  void feed(std::string_view bytes);
  // Call it until it needs more.
  MiniseedRecord next();
  // At the end of the stream, these are a record that was cut short.
  std::size_t unread_bytes() const { return buffer_.size() - read_; }

 private:
  std::size_t largest_bytes_;
  std::string buffer_;
  std::size_t read_ = 0;
  bool searching_ = false;
};

}  // namespace plumbline::ingest
