#include "estimators/sensors/span_terms.h"

#include <algorithm>

#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/sensors/span_terms.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
// NOLINTNEXTLINE(readability-identifier-naming)
namespace plumbline::estimators::span_terms::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, 8>;
using Vector = hn::Vec<Tag>;

HWY_INLINE Vector all(float value) {
  return hn::Set(Tag(), value);
}

HWY_INLINE Vector at(const std::vector<float>& values, std::size_t step) {
  return hn::LoadU(Tag(), &values[step]);
}

// For a vector's worth of steps from `k` on.
HWY_INLINE void find_loads(std::span<const Stretch> line, std::size_t k,
                           std::span<Columns> columns) {
  Vector shear = all(0);
  Vector moment = all(0);
  for (std::size_t s = line.size(); s-- > 0;) {
    const Stretch& own = line[s];
    const Vector low = all(-own.lower_sign) * at(own.lower->acceleration_m_per_s2, k);
    const Vector high = all(-own.upper_sign) * at(own.upper->acceleration_m_per_s2, k);
    const Vector from_above = hn::MulAdd(all(own.mass_beyond), high, shear);
    const Vector mean = hn::MulAdd(all(own.mass / 6), high + high + low, from_above);
    shear = hn::MulAdd(all(own.mass / 2), high + low, from_above);
    moment = hn::MulAdd(all(own.height), mean, moment);
    hn::StoreU(mean, Tag(), &columns[s].terms[kYielding][k]);
    hn::StoreU(moment, Tag(), &columns[s].bending[k]);  // At its foot, for now.
    hn::StoreU(all(own.upper_sign) * at(own.upper->velocity_m_per_s, k) -
                   all(own.lower_sign) * at(own.lower->velocity_m_per_s, k),
               Tag(), &columns[s].terms[kAcross][k]);
  }
  Vector slope = all(0);
  for (std::size_t s = 0; s < line.size(); ++s) {
    const float height = line[s].height;
    const Vector foot = at(columns[s].bending, k);
    const Vector head = hn::NegMulAdd(all(height), at(columns[s].terms[kYielding], k), foot);
    hn::StoreU(hn::MulAdd(all(height / 6), foot + foot + head, slope), Tag(),
               &columns[s].bending[k]);
    slope = hn::MulAdd(all(height / 2), foot + head, slope);
  }
}

void differentiate(const std::vector<float>& values, double step_s, std::vector<float>& rates) {
  const std::size_t last = values.size() - 1;
  const auto scale = static_cast<float>(0.5 / step_s);
  for (std::size_t next = 1; next < last; next += hn::Lanes(Tag())) {
    const std::size_t k = std::min(next, last - hn::Lanes(Tag()));
    hn::StoreU(all(scale) * (at(values, k + 1) - at(values, k - 1)), Tag(), &rates[k]);
  }
  rates[0] = rates[1];
  rates[last] = scale * (3 * values[last] - 4 * values[last - 1] + values[last - 2]);
}

template <typename Doubles>
HWY_INLINE hn::Vec<Doubles> widened(Doubles tag, const std::vector<float>& values,
                                    std::size_t step) {
  return hn::PromoteTo(tag, hn::LoadU(hn::Rebind<float, Doubles>(), &values[step]));
}

// Over a whole number of vectors. Unrolled, the sums stay in registers.
template <typename Doubles>
HWY_INLINE void add_sums(Doubles tag, const Stretch& stretch, const Columns& columns,
                         std::size_t first, std::size_t end, Sums& sums) {
  constexpr int kColumns = kTerms + 1;
  hn::Vec<Doubles> products[kColumns * kColumns];
#pragma GCC unroll 16
  for (auto& product : products) product = hn::Zero(tag);
  auto power = hn::Zero(tag);
  for (std::size_t k = first; k < end; k += hn::Lanes(tag)) {
    const hn::Vec<Doubles> row[kColumns] = {
        widened(tag, columns.terms[0], k), widened(tag, columns.terms[1], k),
        widened(tag, columns.terms[2], k), widened(tag, columns.terms[3], k)};
#pragma GCC unroll 16
    for (int n = 0; n < kColumns * kColumns; ++n) {
      const int i = n / kColumns, j = n % kColumns;
      if (i <= j) products[n] = hn::MulAdd(row[i], row[j], products[n]);
    }
    const auto below = widened(tag, stretch.lower->velocity_m_per_s, k);
    const auto above = widened(tag, stretch.upper->velocity_m_per_s, k);
    power = power + hn::MulAdd(below, below, above * above);
  }
#pragma GCC unroll 16
  for (int n = 0; n < kColumns * kColumns; ++n) {
    const int i = n / kColumns, j = n % kColumns;
    if (i <= j) sums.products[i][j] += hn::GetLane(hn::SumOfLanes(tag, products[n]));
  }
  sums.power += hn::GetLane(hn::SumOfLanes(tag, power)) / 2;
}

}  // namespace

// The last vector of a series may overlap the one before it.
void fill_columns(std::span<const Stretch> line, double step_s, std::span<Columns> columns) {
  const std::size_t count = columns.front().bending.size();
  for (std::size_t next = 0; next < count; next += hn::Lanes(Tag())) {
    find_loads(line, std::min(next, count - hn::Lanes(Tag())), columns);
  }
  for (Columns& own : columns) {
    differentiate(own.terms[kYielding], step_s, own.terms[kShear]);
    differentiate(own.bending, step_s, own.terms[kBending]);
  }
}

void find_sums(const Stretch& stretch, const Columns& columns, std::size_t first, std::size_t count,
               Sums& sums) {
  const hn::ScalableTag<double> tag;
  const std::size_t end = first + count;
  const std::size_t rest = end - count % hn::Lanes(tag);
  add_sums(tag, stretch, columns, first, rest, sums);
  if (rest < end) add_sums(hn::CappedTag<double, 1>(), stretch, columns, rest, end, sums);
}

}  // namespace plumbline::estimators::span_terms::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators::span_terms {

HWY_EXPORT(fill_columns);
HWY_EXPORT(find_sums);

std::vector<Columns> columns_of(std::span<const Stretch> line, double step_s) {
  std::vector<Columns> columns(line.size());
  if (line.empty()) return columns;
  const std::size_t count = line.front().lower->velocity_m_per_s.size();
  for (Columns& own : columns) {
    for (std::vector<float>& term : own.terms) term.resize(count);
    own.bending.resize(count);
  }
  HWY_DYNAMIC_DISPATCH(fill_columns)(line, step_s, columns);
  return columns;
}

Sums sums_over(const Stretch& stretch, const Columns& columns, std::size_t first,
               std::size_t count) {
  Sums sums;
  HWY_DYNAMIC_DISPATCH(find_sums)(stretch, columns, first, count, sums);
  return sums;
}

}  // namespace plumbline::estimators::span_terms
#endif
