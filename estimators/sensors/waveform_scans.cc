#include "estimators/sensors/waveform_scans.h"

#include <algorithm>
#include <cmath>

#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/sensors/waveform_scans.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 4>;

void find_extremes(std::span<const double> values, Extremes& extremes) {
  const Tag tag;
  auto least = hn::Zero(tag);
  auto most = hn::Zero(tag);
  std::size_t k = 0;
  for (; k + hn::Lanes(tag) <= values.size(); k += hn::Lanes(tag)) {
    const auto loaded = hn::LoadU(tag, &values[k]);
    const auto value = hn::IfThenZeroElse(hn::IsNaN(loaded), loaded);
    least = hn::Min(least, value);
    most = hn::Max(most, value);
  }
  extremes = {hn::GetLane(hn::MinOfLanes(tag, least)), hn::GetLane(hn::MaxOfLanes(tag, most))};
  for (const double value : values.subspan(k)) {
    extremes = {std::min(extremes.least, value), std::max(extremes.most, value)};
  }
}

// The last value of a window lies on the line, and reaches the result through the slope.
void find_bows(const double* values, std::size_t steps, std::size_t hop, std::span<double> bows) {
  const Tag tag;
  const double per_step = 1 / static_cast<double>(steps);
  const auto first_places = hn::Iota(tag, 0);
  for (double& bow : bows) {
    const auto front = hn::Set(tag, values[0]);
    const auto slope = hn::Set(tag, (values[steps] - values[0]) * per_step);
    auto places = first_places;
    auto largest = hn::Zero(tag);
    auto is_nan = hn::FirstN(tag, 0);
    for (std::size_t k = 0; k < steps; k += hn::Lanes(tag)) {
      const auto distance =
          hn::Abs(hn::NegMulAdd(slope, places, hn::LoadU(tag, values + k) - front));
      largest = hn::Max(largest, distance);
      is_nan = hn::Or(is_nan, hn::IsNaN(distance));
      places = places + hn::Set(tag, static_cast<double>(hn::Lanes(tag)));
    }
    bow = hn::AllFalse(tag, is_nan) ? hn::GetLane(hn::MaxOfLanes(tag, largest)) : std::nan("");
    values += hop;
  }
}

void sum_products(std::span<const float> a, const float* b, double& sum) {
  const Tag tag;
  const hn::Rebind<float, Tag> narrow;
  auto sums = hn::Zero(tag);
  std::size_t k = 0;
  for (; k + hn::Lanes(tag) <= a.size(); k += hn::Lanes(tag)) {
    const auto product = hn::LoadU(narrow, &a[k]) * hn::LoadU(narrow, b + k);
    sums = sums + hn::PromoteTo(tag, hn::IfThenZeroElse(hn::IsNaN(product), product));
  }
  sum = hn::GetLane(hn::SumOfLanes(tag, sums));
  for (; k < a.size(); ++k) {
    const float product = a[k] * b[k];
    sum += std::isnan(product) ? 0 : product;
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(find_extremes);
HWY_EXPORT(find_bows);
HWY_EXPORT(sum_products);

Extremes extremes_of(std::span<const double> values) {
  Extremes extremes;
  HWY_DYNAMIC_DISPATCH(find_extremes)(values, extremes);
  return extremes;
}

std::vector<double> window_bows(std::span<const double> values, std::size_t steps,
                                std::size_t hop) {
  std::vector<double> bows(values.size() > steps ? (values.size() - steps - 1) / hop + 1 : 0);
  HWY_DYNAMIC_DISPATCH(find_bows)(values.data(), steps, hop, bows);
  return bows;
}

double sum_of_known_products(std::span<const float> a, const float* b) {
  double sum = 0;
  HWY_DYNAMIC_DISPATCH(sum_products)(a, b, sum);
  return sum;
}

}  // namespace plumbline::estimators
#endif
