#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

inline constexpr std::size_t kLargestShakeDatagramBytes = 8192;

// Reads a Raspberry Shake datagram, such as {'ENZ', 1767225600.253, 17, -12}, into a block with the
// bare channel code and no rate. Nothing for anything else.
std::optional<SampleBlock> parse_shake_datagram(std::string_view text);

}  // namespace plumbline::ingest
