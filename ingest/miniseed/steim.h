#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

// The Steim difference compressions of the SEED manual, appendix B.
namespace plumbline::ingest {

inline constexpr std::size_t kSteimFrameBytes = 64;
inline constexpr std::size_t kMostSamplesInSteimFrame = 15 * 7;
inline constexpr std::int32_t kLargestSteim2Difference = (1 << 29) - 1;

enum class SteimLevel { kOne, kTwo };

// Fills `samples` from `frames`. Returns what is wrong with the frames, or an empty text.
std::string_view decode_steim(SteimLevel level, std::string_view frames, std::endian order,
                              std::span<double> samples);

// Packs as many of `samples` as fit into the zeroed big-endian `frames`, and returns how many.
// `previous` is the sample before the first. All must be 32-bit integers, and no difference may
// exceed kLargestSteim2Difference. The last frame may lack some of its words, which are then marked
// as holding no data.
std::size_t encode_steim2(std::span<const double> samples, double previous, std::span<char> frames);

}  // namespace plumbline::ingest
