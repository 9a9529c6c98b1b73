#include "estimators/fishbone/fishbone.h"

#include <array>

namespace plumbline::estimators {
namespace {

void solve(const BandedFactors& factors, std::vector<double>& values) {
  const auto& rows = factors.rows;
  for (std::size_t i = rows.size(); i-- > 1;) {
    values[i - 1] -= rows[i].below * values[i];
    if (i > 1) values[i - 2] -= rows[i].under * values[i];
  }
  for (std::size_t i = 0; i < rows.size(); ++i) {
    values[i] /= rows[i].pivot;
    if (i > 0) values[i] -= rows[i].below * values[i - 1];
    if (i > 1) values[i] -= rows[i].under * values[i - 2];
  }
}

}  // namespace

BandedFactors factorise(const Fishbone& building, std::span<const double> diagonal, double share) {
  const auto& stories = building.stories;
  // [floor + 2][distance from the diagonal]. The first two rows stand for the ground.
  std::vector<std::array<double, 3>> band(stories.size() + 2);
  const auto add_spring = [&](std::size_t floor, double stiffness, std::array<double, 3> downward) {
    for (std::size_t a = 0; a < 3; ++a) {
      for (std::size_t b = a; b < 3; ++b) {
        band[floor + 2 - a][b - a] += share * stiffness * downward[a] * downward[b];
      }
    }
  };
  for (std::size_t i = 0; i < stories.size(); ++i) {
    const double own = 1 / stories[i].height_m;
    const double lower = i > 0 && stories[i].continuous ? 1 / stories[i - 1].height_m : 0;
    add_spring(i, stories[i].shear.stiffness, {own, -own, 0});
    add_spring(i, stories[i].hinge.stiffness, {own, -own - lower, lower});
    if (!diagonal.empty()) band[i + 2][0] += diagonal[i];
  }
  BandedFactors factors{std::vector<BandedFactors::Row>(stories.size())};
  for (std::size_t i = stories.size(); i-- > 0;) {
    const auto [pivot, below, under] = band[i + 2];
    factors.rows[i] = {pivot, i > 0 ? below / pivot : 0, i > 1 ? under / pivot : 0};
    band[i + 1][0] -= below * below / pivot;
    band[i + 1][1] -= below * under / pivot;
    band[i][0] -= under * under / pivot;
  }
  return factors;
}

FirstMode first_mode(const Fishbone& building) {
  // Stodola's iteration, with Rayleigh's quotient at the end.
  const auto& stories = building.stories;
  const BandedFactors factors = factorise(building, {}, 1);
  std::vector<double> shape(stories.size(), 1);
  for (int iteration = 0; iteration < 3; ++iteration) {
    for (std::size_t i = 0; i < shape.size(); ++i) shape[i] *= stories[i].mass;
    solve(factors, shape);
  }
  FirstMode mode{0, shape, shape};
  double strain = 0;
  double kinetic = 0;
  double lower_drift = 0;
  for (std::size_t i = 0; i < shape.size(); ++i) {
    const double drift = (shape[i] - (i > 0 ? shape[i - 1] : 0)) / stories[i].height_m;
    const double kink = stories[i].continuous ? drift - lower_drift : drift;
    strain += mode.shear_energy[i] = stories[i].shear.stiffness * drift * drift;
    strain += mode.hinge_energy[i] = stories[i].hinge.stiffness * kink * kink;
    kinetic += stories[i].mass * shape[i] * shape[i];
    lower_drift = drift;
  }
  for (double& energy : mode.shear_energy) energy /= strain;
  for (double& energy : mode.hinge_energy) energy /= strain;
  mode.eigenvalue = strain / kinetic;
  return mode;
}

}  // namespace plumbline::estimators
