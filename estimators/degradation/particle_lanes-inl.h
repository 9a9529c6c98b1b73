// Arithmetic that reads the same for one float and for SIMD vectors of them. Highway compiles it
// once for each instruction set, hence the guard that toggles.

#if defined(PLUMBLINE_PARTICLE_LANES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef PLUMBLINE_PARTICLE_LANES_INL_H
#undef PLUMBLINE_PARTICLE_LANES_INL_H
#else
#define PLUMBLINE_PARTICLE_LANES_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// Two vectors at once: the filter is a chain of dependent divisions, and one chain alone leaves the
// processor idle.
template <typename T>
struct Pack {
  using Tag = hn::ScalableTag<T>;
  static constexpr int kHalf = hn::MaxLanes(Tag());

  Pack() = default;
  HWY_INLINE Pack(T value) : low(hn::Set(Tag(), value)), high(low) {}
  HWY_INLINE Pack(hn::Vec<Tag> first, hn::Vec<Tag> second) : low(first), high(second) {}

  hn::Vec<Tag> low, high;
};
using Floats = Pack<float>;
using Words = Pack<std::uint32_t>;

#define PLUMBLINE_BINARY(Type, name, operation)                          \
  HWY_INLINE Type name(Type a, Type b) {                                 \
    return {hn::operation(a.low, b.low), hn::operation(a.high, b.high)}; \
  }
PLUMBLINE_BINARY(Floats, operator+, Add)
PLUMBLINE_BINARY(Floats, operator-, Sub)
PLUMBLINE_BINARY(Floats, operator*, Mul)
PLUMBLINE_BINARY(Floats, operator/, Div)
PLUMBLINE_BINARY(Floats, larger, Max)
PLUMBLINE_BINARY(Floats, smaller, Min)
PLUMBLINE_BINARY(Words, operator+, Add)
PLUMBLINE_BINARY(Words, operator^, Xor)
PLUMBLINE_BINARY(Words, operator&, And)
PLUMBLINE_BINARY(Words, operator|, Or)
#undef PLUMBLINE_BINARY

HWY_INLINE float larger(float a, float b) {
  return a > b ? a : b;
}
HWY_INLINE float smaller(float a, float b) {
  return a < b ? a : b;
}
HWY_INLINE float magnitude(float a) {
  return std::abs(a);
}
HWY_INLINE Floats magnitude(Floats a) {
  return {hn::Abs(a.low), hn::Abs(a.high)};
}
HWY_INLINE float root(float a) {
  return std::sqrt(a);
}
HWY_INLINE Floats root(Floats a) {
  return {hn::Sqrt(a.low), hn::Sqrt(a.high)};
}

template <int kBits>
HWY_INLINE std::uint32_t left(std::uint32_t a) {
  return a << kBits;
}
template <int kBits>
HWY_INLINE Words left(Words a) {
  return {hn::ShiftLeft<kBits>(a.low), hn::ShiftLeft<kBits>(a.high)};
}
template <int kBits>
HWY_INLINE std::uint32_t right(std::uint32_t a) {
  return a >> kBits;
}
template <int kBits>
HWY_INLINE Words right(Words a) {
  return {hn::ShiftRight<kBits>(a.low), hn::ShiftRight<kBits>(a.high)};
}

HWY_INLINE std::uint32_t bits_of(float a) {
  return std::bit_cast<std::uint32_t>(a);
}
HWY_INLINE Words bits_of(Floats a) {
  return {hn::BitCast(Words::Tag(), a.low), hn::BitCast(Words::Tag(), a.high)};
}
HWY_INLINE float from_bits(std::uint32_t a) {
  return std::bit_cast<float>(a);
}
HWY_INLINE Floats from_bits(Words a) {
  return {hn::BitCast(Floats::Tag(), a.low), hn::BitCast(Floats::Tag(), a.high)};
}
// Of a word read as a signed integer.
HWY_INLINE float value_of(std::uint32_t a) {
  return static_cast<float>(static_cast<std::int32_t>(a));
}
HWY_INLINE Floats value_of(Words a) {
  const hn::ScalableTag<std::int32_t> integers;
  return {hn::ConvertTo(Floats::Tag(), hn::BitCast(integers, a.low)),
          hn::ConvertTo(Floats::Tag(), hn::BitCast(integers, a.high))};
}

HWY_INLINE float sum_of_lanes(float a) {
  return a;
}
HWY_INLINE float sum_of_lanes(Floats a) {
  return hn::GetLane(hn::SumOfLanes(Floats::Tag(), hn::Add(a.low, a.high)));
}
HWY_INLINE float largest_lane(float a) {
  return a;
}
HWY_INLINE float largest_lane(Floats a) {
  return hn::GetLane(hn::MaxOfLanes(Floats::Tag(), hn::Max(a.low, a.high)));
}

template <typename V>
inline constexpr int kLanes = sizeof(V) / sizeof(float);

template <typename V, typename T>
HWY_INLINE V load(const T* from) {
  if constexpr (kLanes<V> == 1) {
    return *from;
  } else {
    return {hn::LoadU(typename V::Tag(), from), hn::LoadU(typename V::Tag(), from + V::kHalf)};
  }
}
template <typename V, typename T>
HWY_INLINE void store(V value, T* to) {
  if constexpr (kLanes<V> == 1) {
    *to = value;
  } else {
    hn::StoreU(value.low, typename V::Tag(), to);
    hn::StoreU(value.high, typename V::Tag(), to + V::kHalf);
  }
}

// The three below are good to about 1e-4, far inside the Monte Carlo error, at half the cost of
// Highway's full-precision ones.

// Of a positive normal number: the exponent, and the series of 2 atanh for the rest.
template <typename V>
HWY_INLINE V logarithm(V x) {
  constexpr std::uint32_t kOne = 0x3f800000;
  constexpr std::uint32_t kRootHalf = 0x3f3504f3;
  const auto shifted = bits_of(x) + (kOne - kRootHalf);
  const V exponent = value_of(right<23>(shifted) + static_cast<std::uint32_t>(-127));
  const V rest = from_bits((shifted & 0x007fffffU) + kRootHalf);
  const V s = (rest - 1.0F) / (rest + 1.0F);
  return exponent * std::numbers::ln2_v<float> + s * (2.0F + s * s * (2.0F / 3));
}

// Of a number that is not positive. Small results stop at 1e-18, whose square is still normal.
template <typename V>
HWY_INLINE V exponential(V x) {
  constexpr float kRounder = 0x1.8p23F;  // Adding it leaves the nearest integer in the low bits.
  x = larger(V(-41.0F), x);
  const V rounded = x * std::numbers::log2e_v<float> + kRounder;
  const V f = x - (rounded - kRounder) * std::numbers::ln2_v<float>;
  const V series = 1.0F + f * (1.0F + f * (0.5F + f * (1.0F / 6 + f * (1.0F / 24))));
  return from_bits(bits_of(series) + left<23>(bits_of(rounded)));
}

// Two standard normals from one random word, by Box and Muller: the high half gives the radius, up
// to 4.85, and the low half the angle.
template <typename V, typename W>
HWY_INLINE std::array<V, 2> normal_pair(W word) {
  const V uniform = value_of(right<16>(word)) * 0x1p-16F + 0x1p-17F;
  const V radius = root(logarithm(uniform) * -2.0F);
  const V x = value_of(left<17>(word)) * (std::numbers::pi_v<float> * 0x1p-32F);  // Within pi / 2.
  const V x2 = x * x;
  const V sine = x * (1.0F + x2 * (-1.0F / 6 + x2 * (1.0F / 120 - x2 * (1.0F / 5040))));
  const V cosine =
      1.0F + x2 * (-0.5F + x2 * (1.0F / 24 + x2 * (-1.0F / 720 + x2 * (1.0F / 40320))));
  const V signed_radius = from_bits(bits_of(radius) ^ left<31>(right<15>(word)));
  return {signed_radius * cosine, signed_radius * sine};
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
