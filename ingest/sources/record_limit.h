#pragma once

#include <cstddef>

namespace plumbline::ingest {

// The largest miniSEED record taken from the network. Digitizers send 128 to 8,192 bytes.
inline constexpr std::size_t kLargestStreamedRecordBytes = 64 << 10;

}  // namespace plumbline::ingest
