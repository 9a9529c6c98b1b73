// Making draws (lognormal_draws, of bands.h) and counting them. Each live estimate does both for
// 25,000 numbers.

#include "estimators/drift/draws.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "estimators/drift/bands.h"
#include "estimators/signal/random.h"
#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/drift/draws.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// Sets each draw to median * exp(deviation * (shared + own)). The exponential is in floats, of
// which a vector holds twice as many. `shared`, `own` and `factors` have a vector's room to spare.
void scatter(double median, float deviation, const float* shared, const float* own, float* factors,
             std::span<double> draws) {
  const hn::ScalableTag<float> floats;
  for (std::size_t n = 0; n < draws.size(); n += hn::Lanes(floats)) {
    const auto normal = hn::LoadU(floats, shared + n) + hn::LoadU(floats, own + n);
    hn::StoreU(hn::Exp(floats, hn::Set(floats, deviation) * normal), floats, factors + n);
  }
  const hn::ScalableTag<double> doubles;
  const hn::Rebind<float, decltype(doubles)> narrow;
  std::size_t n = 0;
  for (; n + hn::Lanes(doubles) <= draws.size(); n += hn::Lanes(doubles)) {
    const auto factor = hn::PromoteTo(doubles, hn::LoadU(narrow, factors + n));
    hn::StoreU(hn::Set(doubles, median) * factor, doubles, &draws[n]);
  }
  for (; n < draws.size(); ++n) draws[n] = median * factors[n];
}

// Counts among the draws that every story has, in whole vectors. Returns how many it looked at.
std::size_t count_reaching(std::span<const std::vector<double>> stories,
                           std::span<const double> limits, std::size_t& reaching) {
  const hn::ScalableTag<double> tag;
  std::size_t draws = stories.front().size();
  for (const std::vector<double>& story : stories) draws = std::min(draws, story.size());
  draws -= draws % hn::Lanes(tag);
  std::size_t count = 0;
  for (std::size_t n = 0; n < draws; n += hn::Lanes(tag)) {
    auto reaches = hn::FirstN(tag, 0);
    for (std::size_t i = 0; i < stories.size(); ++i) {
      reaches = hn::Or(reaches, hn::Ge(hn::LoadU(tag, &stories[i][n]), hn::Set(tag, limits[i])));
    }
    count += hn::CountTrue(tag, reaches);
  }
  reaching = count;
  return draws;
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {
namespace {

// At least `count` of a stream's numbers, valid until the next call. The fast path wants the same
// ones every second, and making them anew would be its largest cost.
const std::vector<float>& first_normals(std::uint64_t seed, std::uint64_t stream,
                                        std::size_t count) {
  constexpr std::size_t kMostStreams = 32;
  thread_local std::map<std::pair<std::uint64_t, std::uint64_t>, std::vector<float>> made;
  if (made.size() > kMostStreams) made.clear();
  std::vector<float>& normals = made[{seed, stream}];
  if (normals.size() >= count) return normals;
  normals.resize(count);
  Random random(seed, stream);
  for (float& value : normals) value = static_cast<float>(random.normal());
  return normals;
}

}  // namespace

HWY_EXPORT(scatter);
HWY_EXPORT(count_reaching);

std::vector<std::vector<double>> lognormal_draws(std::span<const LivePeak> peaks, int draws,
                                                 std::uint64_t seed, std::uint64_t stream) {
  constexpr std::size_t kSpare = 16;  // The floats in the widest vector.
  // A column that all share, and then one for each.
  const float* normals = first_normals(seed, stream, draws * (peaks.size() + 1) + kSpare).data();
  std::vector<std::vector<double>> result(peaks.size());
  std::vector<float> factors(draws + kSpare);
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    const auto deviation = static_cast<float>(peaks[i].log_deviation / std::numbers::sqrt2);
    // Highway's exponential of NaN is zero.
    const double median = std::isnan(deviation) ? deviation : peaks[i].median;
    result[i].resize(draws);
    HWY_DYNAMIC_DISPATCH(scatter)(median, deviation, normals, normals + (i + 1) * draws,
                                  factors.data(), result[i]);
  }
  return result;
}

double share_reaching(std::span<const std::vector<double>> stories,
                      std::span<const double> limits) {
  if (stories.empty() || stories.front().empty()) return 0;
  const std::size_t draws = stories.front().size();
  std::size_t reaching = 0;
  for (auto n = HWY_DYNAMIC_DISPATCH(count_reaching)(stories, limits, reaching); n < draws; ++n) {
    bool reaches = false;
    for (std::size_t i = 0; i < stories.size(); ++i) {
      reaches |= n < stories[i].size() && stories[i][n] >= limits[i];
    }
    reaching += reaches ? 1 : 0;
  }
  return static_cast<double>(reaching) / static_cast<double>(draws);
}

}  // namespace plumbline::estimators
#endif
