#pragma once

#include <cstddef>
#include <vector>

#include "estimators/modal/algebra.h"

// Subspace identification of x[t + 1] = A x[t] + B u[t], y[t] = C x[t] + D u[t], with noise.
//
// The covariance of future outputs with the past has the range of O = [C; CA; CA^2; ...]. With no
// inputs that is the covariance-driven method (Peeters and De Roeck). With inputs, what the future
// inputs explain is first taken out of both (Verhaegen's MOESP with past outputs as instruments).
// A then follows from the shift between O's block rows.

namespace plumbline::estimators {

struct Pole {
  int order = 0;
  double frequency_hz = 0;
  double damping_ratio = 0;
  std::vector<double> shape;  // The real part, after turning it as real as it gets.
  double collinearity = 0;    // 1 when every output moves in phase or against it.
  // With inputs, the share of this motion's variance that the past predicts.
  double predictability = 1;
};

// The signals are the outputs and then the inputs. Past and future have `rows` samples each.
struct HankelLayout {
  std::size_t outputs = 0;
  std::size_t inputs = 0;
  std::size_t rows = 0;
};

// The sum of z z' for t from `first` up to `end`, where z holds all signals at t, then all at
// t + 1, and so on through past and future.
Rows hankel_products(const Rows& signals, const HankelLayout& layout, std::size_t first,
                     std::size_t end);

// The models of every order that one sum of products gives.
class Realisation {
 public:
  Realisation(const Rows& products, const HankelLayout& layout, double sample_rate_hz);

  int highest_order() const { return static_cast<int>(basis_.size()); }
  std::vector<Pole> poles(int order) const;

 private:
  HankelLayout layout_;
  double sample_rate_hz_;
  Rows basis_;                     // Orthonormal columns of O, one a row, strongest first.
  std::vector<double> strengths_;  // Their squared singular values.
  Rows shifted_;                   // O without its last block row, times O without its first.
  Rows unshifted_;                 // The former times itself.
  Rows state_covariance_;          // Only with inputs.
};

}  // namespace plumbline::estimators
