#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace plumbline::estimators {

// A small matrix, laid out for multiplying each sample's vector by it.
class ColumnMatrix {
 public:
  ColumnMatrix() = default;
  explicit ColumnMatrix(const std::vector<std::vector<double>>& rows);

  // `vector` has a value for each column, and `product` one for each row.
  void multiply(std::span<const double> vector, std::span<double> product) const;

 private:
  std::vector<double> values_;  // Column after column.
};

}  // namespace plumbline::estimators
