#include "estimators/modal/subspace.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

namespace plumbline::estimators {
namespace {

constexpr std::size_t kHighestOrder = 48;

using Places = std::vector<std::size_t>;

Places places_from(std::size_t first, std::size_t count) {
  Places places(count);
  std::iota(places.begin(), places.end(), first);
  return places;
}

// Where `count` signals from `first_signal` on stand in z, over one half of its samples.
Places places_of(const HankelLayout& layout, bool future, std::size_t first_signal,
                 std::size_t count) {
  Places places;
  for (std::size_t row = 0; row < layout.rows; ++row) {
    const std::size_t start = (row + (future ? layout.rows : 0)) * (layout.outputs + layout.inputs);
    for (std::size_t i = 0; i < count; ++i) places.push_back(start + first_signal + i);
  }
  return places;
}

Rows leading(const Rows& matrix, std::size_t size) {
  const Places first = places_from(0, size);
  return submatrix(matrix, first, first);
}

void take_shape(const ComplexVector& motion, Pole& pole) {
  std::complex<double> squares;
  double length = 0;
  for (const std::complex<double>& value : motion) {
    squares += value * value;
    length += std::norm(value);
  }
  const std::complex<double> turn = std::polar(1 / std::sqrt(length), -std::arg(squares) / 2);
  for (const std::complex<double>& value : motion) pole.shape.push_back((value * turn).real());
  pole.collinearity = std::norm(squares) / (length * length);
}

// The ratio of v* total^-1 v to v* predicted^-1 v, with `predicted` diagonal. The inverses keep the
// strong modes from lending their share to a weak pole.
double predictability(const ComplexVector& state, const Rows& total,
                      std::span<const double> predicted) {
  Rows parts = zero_rows(2, state.size());
  double inverse_predicted = 0;
  for (std::size_t i = 0; i < state.size(); ++i) {
    parts[0][i] = state[i].real();
    parts[1][i] = state[i].imag();
    inverse_predicted += std::norm(state[i]) / predicted[i];
  }
  parts = whitened(parts, total);
  return (dot(parts[0], parts[0]) + dot(parts[1], parts[1])) / inverse_predicted;
}

}  // namespace

Rows hankel_products(const Rows& signals, const HankelLayout& layout, std::size_t first,
                     std::size_t end) {
  const std::size_t count = signals.size();
  const std::size_t span = 2 * layout.rows;
  const std::vector<Rows> lagged = lagged_products(signals, span, first, end);
  Rows products = zero_rows(span * count, span * count);
  // Each block along a diagonal is the one before, less one sample and plus another.
  for (std::size_t lag = 0; lag < span; ++lag) {
    for (std::size_t a = 0; a < count; ++a) {
      for (std::size_t b = 0; b < count; ++b) {
        double sum = lagged[lag][a][b];
        for (std::size_t row = 0; row + lag < span; ++row) {
          const std::size_t i = row * count + a;
          const std::size_t j = (row + lag) * count + b;
          products[i][j] = products[j][i] = sum;
          sum += signals[a][end + row] * signals[b][end + row + lag] -
                 signals[a][first + row] * signals[b][first + row + lag];
        }
      }
    }
  }
  return products;
}

Realisation::Realisation(const Rows& products, const HankelLayout& layout, double sample_rate_hz)
    : layout_(layout), sample_rate_hz_(sample_rate_hz) {
  const Places past = places_of(layout, false, 0, layout.outputs + layout.inputs);
  const Places future = places_of(layout, true, 0, layout.outputs);
  Rows cross = submatrix(products, future, past);
  Rows future_covariance;
  if (layout.inputs > 0) {
    const Places inputs = places_of(layout, true, layout.outputs, layout.inputs);
    const Rows input_covariance = submatrix(products, inputs, inputs);
    const Rows past_part = whitened(submatrix(products, past, inputs), input_covariance);
    const Rows future_part = whitened(submatrix(products, future, inputs), input_covariance);
    Rows past_covariance = submatrix(products, past, past);
    future_covariance = submatrix(products, future, future);
    add_scaled(past_covariance, row_products(past_part, past_part), -1);
    add_scaled(future_covariance, row_products(future_part, future_part), -1);
    add_scaled(cross, row_products(future_part, past_part), -1);
    cross = whitened(cross, past_covariance);
  }
  Eigenpairs pairs = symmetric_eigenpairs(row_products(cross, cross));
  const std::size_t kept_rows = future.size() - layout.outputs;
  const std::size_t orders = std::min(kHighestOrder, 2 * kept_rows / 3);
  constexpr double kRoundOff = 1e-14;
  for (std::size_t k = future.size(); basis_.size() < orders; --k) {
    if (!(pairs.values[k - 1] > kRoundOff * pairs.values.back())) break;
    strengths_.push_back(pairs.values[k - 1]);
    basis_.push_back(std::move(pairs.vectors[k - 1]));
  }
  if (basis_.empty()) return;
  const Places all = places_from(0, basis_.size());
  const Rows early = submatrix(basis_, all, places_from(0, kept_rows));
  shifted_ = row_products(early, submatrix(basis_, all, places_from(layout.outputs, kept_rows)));
  unshifted_ = row_products(early, early);
  if (layout.inputs > 0) {
    state_covariance_ = row_products(row_products(basis_, future_covariance), basis_);
  }
}

std::vector<Pole> Realisation::poles(int order) const {
  if (order > highest_order()) return {};
  // A = unshifted^-1 shifted, by least squares.
  const Rows unshifted = leading(unshifted_, order);
  Rows identity = zero_rows(order, order);
  for (int i = 0; i < order; ++i) identity[i][i] = 1;
  const Rows transition = row_products(whitened(identity, unshifted),
                                       whitened(transposed(leading(shifted_, order)), unshifted));
  const Rows total = layout_.inputs > 0 ? leading(state_covariance_, order) : Rows();
  std::vector<Pole> poles;
  for (const ComplexEigenpair& pair : oscillating_eigenpairs(transition)) {
    const std::complex<double> root = std::log(pair.value) * sample_rate_hz_;
    Pole pole = {.order = order,
                 .frequency_hz = std::abs(root) / (2 * std::numbers::pi),
                 .damping_ratio = -root.real() / std::abs(root)};
    ComplexVector motion(layout_.outputs);
    for (int k = 0; k < order; ++k) {
      for (std::size_t i = 0; i < motion.size(); ++i) motion[i] += basis_[k][i] * pair.vector[k];
    }
    take_shape(motion, pole);
    if (!total.empty()) pole.predictability = predictability(pair.vector, total, strengths_);
    poles.push_back(std::move(pole));
  }
  return poles;
}

}  // namespace plumbline::estimators
