#pragma once

#include <cstdint>
#include <ostream>
#include <string>

#include "base/byte_order.h"
#include "base/crc32c.h"
#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

inline void PrintTo(const SampleBlock& block, std::ostream* out) {
  *out << block.channel << " from " << block.start_ns << " at " << block.sample_rate_hz << " Hz, "
       << block.values.size() << " samples";
}

}  // namespace plumbline::ingest

namespace plumbline::tests {

inline constexpr TimeNs kNewYear2026Ns = 1'767'225'600 * kSecondNs;

// Samples `first` to `first + count` of an endless 100 Hz channel of counts that starts in 2026.
inline ingest::SampleBlock counts(const std::string& channel, std::int64_t first, int count) {
  ingest::SampleBlock block{channel, kNewYear2026Ns + first * (kSecondNs / 100), 100};
  for (std::int64_t i = first; i < first + count; ++i) {
    block.values.push_back(static_cast<double>(i * 7919 % 2003 + std::ssize(channel)));
  }
  return block;
}

// A miniSEED 3 record of 32-bit integers, for a block that starts on 1 January 2026.
inline std::string miniseed3_record(const std::string& identifier, const ingest::SampleBlock& block,
                                    const std::string& extra_headers = "", std::uint8_t flags = 0) {
  const TimeNs second = (block.start_ns - kNewYear2026Ns) / kSecondNs;
  std::string record = {'M', 'S', 3, static_cast<char>(flags)};
  append_number<std::uint32_t>(record, block.start_ns % kSecondNs);
  append_number<std::uint16_t>(record, 2026);
  append_number<std::uint16_t>(record, 1);
  for (const auto part : {second / 3600, second / 60 % 60, second % 60, TimeNs{3}}) {
    append_number<std::uint8_t>(record, part);
  }
  append_number(record, block.sample_rate_hz);
  append_number<std::uint32_t>(record, block.values.size());
  const std::size_t crc_at = record.size();
  append_number<std::uint32_t>(record, 0);
  append_number<std::uint8_t>(record, 1);
  append_number<std::uint8_t>(record, identifier.size());
  append_number<std::uint16_t>(record, extra_headers.size());
  append_number<std::uint32_t>(record, block.values.size() * 4);
  record += identifier + extra_headers;
  for (const double value : block.values) append_number(record, static_cast<std::int32_t>(value));
  store_number(&record[crc_at], crc32c(record));
  return record;
}

}  // namespace plumbline::tests
