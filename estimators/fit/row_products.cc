#include "estimators/fit/row_products.h"

#include <algorithm>

#define PLUMBLINE_WIDE_VECTORS
#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/fit/row_products.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

namespace hn = hwy::HWY_NAMESPACE;

// Each product is summed in the same order at any vector width, so the result does not depend on
// it.
void add_row_products(std::span<const float> matrix, std::size_t rows, float* products) {
  constexpr std::size_t kTile = 8;  // Enough independent sums to keep two multipliers busy.
  constexpr std::size_t kColumnsInCache = 96;
  const hn::CappedTag<float, kRowProductsMultiple> tag;
  const std::size_t lanes = hn::Lanes(tag);
  for (std::size_t start = 0; start < matrix.size(); start += kColumnsInCache * rows) {
    const std::size_t end = std::min(matrix.size(), start + kColumnsInCache * rows);
    for (std::size_t i = 0; i < rows; i += lanes) {
      for (std::size_t j = 0; j < i + lanes; j += kTile) {
        hn::Vec<decltype(tag)> sums[kTile];
#pragma GCC unroll 8
        for (auto& sum : sums) sum = hn::Zero(tag);
        for (std::size_t at = start; at < end; at += rows) {
          const auto own = hn::LoadU(tag, &matrix[at + i]);
#pragma GCC unroll 8
          for (std::size_t k = 0; k < kTile; ++k) {
            sums[k] = hn::MulAdd(own, hn::Set(tag, matrix[at + j + k]), sums[k]);
          }
        }
#pragma GCC unroll 8
        for (std::size_t k = 0; k < kTile; ++k) {
          float* const total = products + (j + k) * rows + i;
          hn::StoreU(hn::LoadU(tag, total) + sums[k], tag, total);
        }
      }
    }
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(add_row_products);

std::vector<float> row_products(std::span<const float> matrix, std::size_t rows) {
  std::vector<float> products(rows * rows);
  HWY_DYNAMIC_DISPATCH(add_row_products)(matrix, rows, products.data());
  return products;
}

}  // namespace plumbline::estimators
#endif
