#include "estimators/signal/column_matrix.h"

#include <algorithm>

#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/signal/column_matrix.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// There are at least as many rows as lanes. The last vector may overlap the one before it.
template <typename Tag>
HWY_INLINE void multiply_in(Tag tag, const double* values, std::span<const double> vector,
                            std::span<double> product) {
  for (std::size_t next = 0; next < product.size(); next += hn::Lanes(tag)) {
    const std::size_t row = std::min(next, product.size() - hn::Lanes(tag));
    const double* column = values + row;
    auto sum = hn::Zero(tag);
    for (const double factor : vector) {
      sum = hn::MulAdd(hn::LoadU(tag, column), hn::Set(tag, factor), sum);
      column += product.size();
    }
    hn::StoreU(sum, tag, &product[row]);
  }
}

void multiply_columns(const double* values, std::span<const double> vector,
                      std::span<double> product) {
  const hn::ScalableTag<double> tag;
  if (product.size() >= hn::Lanes(tag)) return multiply_in(tag, values, vector, product);
  multiply_in(hn::CappedTag<double, 1>(), values, vector, product);
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(multiply_columns);

ColumnMatrix::ColumnMatrix(const std::vector<std::vector<double>>& rows) {
  for (std::size_t column = 0; !rows.empty() && column < rows.front().size(); ++column) {
    for (const std::vector<double>& row : rows) values_.push_back(row[column]);
  }
}

void ColumnMatrix::multiply(std::span<const double> vector, std::span<double> product) const {
  HWY_DYNAMIC_DISPATCH(multiply_columns)(values_.data(), vector, product);
}

}  // namespace plumbline::estimators
#endif
