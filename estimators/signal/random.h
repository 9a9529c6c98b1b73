#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace plumbline::estimators {

// Seeded random numbers: Blackman and Vigna's xoshiro256++, started by SplitMix64. The standard
// library's distributions differ between implementations; these give the same sequence everywhere,
// up to the last bit of the platform's log and exp. Not for secrets.
class Random {
 public:
  // Streams of one seed are independent. Give each task its own, and its numbers will not depend on
  // what other tasks draw or on which thread runs it.
  explicit Random(std::uint64_t seed, std::uint64_t stream = 0) {
    constexpr std::uint64_t kGoldenGamma = 0x9e3779b97f4a7c15;
    std::uint64_t counter = mix(mix(seed + kGoldenGamma) + stream);
    for (std::uint64_t& word : state_) word = mix(counter += kGoldenGamma);
  }

  std::uint64_t bits() {
    const std::uint64_t result = std::rotl(state_[0] + state_[3], 23) + state_[0];
    const std::uint64_t shifted = state_[1] << 17;
    state_[2] ^= state_[0];
    state_[3] ^= state_[1];
    state_[1] ^= state_[2];
    state_[0] ^= state_[3];
    state_[2] ^= shifted;
    state_[3] = std::rotl(state_[3], 45);
    return result;
  }

  // Strictly between 0 and 1, so that its logarithm is finite.
  double uniform() { return (static_cast<double>(bits() >> 12) + 0.5) * 0x1p-52; }
  double uniform(double low, double high) { return low + (high - low) * uniform(); }
  double log_uniform(double low, double high) { return low * std::pow(high / low, uniform()); }

  // One of 0 to count - 1.
  std::size_t index(std::size_t count) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(count));
  }

  // Marsaglia's polar method, which yields two at a time.
  double normal() {
    if (has_spare_) {
      has_spare_ = false;
      return spare_;
    }
    while (true) {
      const double u = 2 * uniform() - 1;
      const double v = 2 * uniform() - 1;
      const double square = u * u + v * v;
      if (square >= 1) continue;
      const double scale = std::sqrt(-2 * std::log(square) / square);
      spare_ = v * scale;
      has_spare_ = true;
      return u * scale;
    }
  }
  double normal(double mean, double deviation) { return mean + deviation * normal(); }
  double lognormal(double median, double log_deviation) {
    return median * std::exp(log_deviation * normal());
  }

 private:
  static constexpr std::uint64_t mix(std::uint64_t word) {
    word = (word ^ (word >> 30)) * 0xbf58476d1ce4e5b9;
    word = (word ^ (word >> 27)) * 0x94d049bb133111eb;
    return word ^ (word >> 31);
  }

  std::array<std::uint64_t, 4> state_{};
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace plumbline::estimators
