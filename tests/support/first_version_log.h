#pragma once

#include <string>
#include <vector>

#include "base/byte_order.h"
#include "base/crc32c.h"

namespace plumbline::tests {

// A log as release 0.1.0 wrote it.
inline std::string first_version_log(const std::vector<std::string>& entries) {
  std::string bytes = "plumbline log 1\n";
  for (const std::string& entry : entries) {
    std::string length;
    append_number<std::uint32_t>(length, entry.size());
    append_number(bytes += length, crc32c(entry, crc32c(length)));
    bytes += entry;
  }
  return bytes;
}

}  // namespace plumbline::tests
