#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimators/fit/structural_model.h"

// A building as a spine and a spring across each story. The spine is a chain of rigid links, one a
// story, with a hinge spring at the foot of each. Frames, braces, infill and bearings are mostly
// story springs, and walls are mostly spine. With d the stories' drift ratios and h their heights,
//
//   story shear i = (S(d_i) + B(d_i - d_(i-1)) - B(d_(i+1) - d_i)) / h_i
//
// Both S and B are the law below. With m the spring's largest deformation so far over its yield
// deformation y, its moment at deformation x is
//
//   k (a x + (1 - a) y f ((1 - e) z + e clamp(s x / y, -1, 1)))
//   f = (1 - l (1 - s)) (1 - p (1 - s) (1 - (x / (m y))^2))
//   y dz = s (1 - g(z)) dx while loading, and s dx otherwise      g(z) = (1 - r) z^2 + r z^8
//   s = (1 - c m / (m + m_c)) (1 + m) / (1 + m + b m^2)
//
// for hardening a, loss of strength l, pinching p, centring e, sharpness r, cracking c with its
// onset m_c, and degradation b. Cracks close as the shaking fades, so a share of m fades with it.

namespace plumbline::estimators {

struct SpringLaw {
  double strength_loss = 0;
  double pinching = 0;
  double sharpness = 0;
  double cracking = 0;
  double cracking_onset = 1;
  double degradation = 0;
  double recovery = 0;        // The share of m that fades,
  double recovery_per_s = 0;  // and how fast.
};

struct Spring {
  double stiffness =
      0;  // Moment for each radian. Masses are relative, and it is in step with them.
  double yield_rad = 1;
  double hardening = 0;
  double centring = 0;
  bool wears = true;  // Otherwise m stays zero.
};

struct FishboneStory {
  double height_m = 0;
  double mass = 0;  // Of the floor above.
  Spring shear;
  Spring hinge;  // At the story's foot.
  // Whether the hinge joins the story below. Over bearings it joins a floor that does not turn.
  bool continuous = true;
  // A sensor on the floor above tilts by these shares of this story's drift ratio and the next's.
  double tilt_own = 0;
  double tilt_next = 0;
};

struct Fishbone {
  std::vector<FishboneStory> stories;
  SpringLaw law;
  double mass_damping_per_s = 0;  // Rayleigh's two terms.
  double stiffness_damping_s = 0;
  double rocking_flexibility =
      0;                   // The foundation's part of the lowest hinge: rotation over moment.
  double ground_tilt = 0;  // The share of that rotation that the ground's sensor follows.
};

// A symmetric matrix by floor, with two diagonals on each side, eliminated from the roof down.
struct BandedFactors {
  struct Row {
    double pivot = 0;
    double below = 0;  // Multipliers of the next floor down, and of the one under that.
    double under = 0;
  };
  std::vector<Row> rows;
};

// Of diag(diagonal) + share * (the building's initial stiffness).
BandedFactors factorise(const Fishbone& building, std::span<const double> diagonal, double share);

struct FirstMode {
  double eigenvalue = 0;  // The square of the circular frequency.
  // By story, the shares of the strain energy in its spring and in its hinge.
  std::vector<double> shear_energy;
  std::vector<double> hinge_energy;
};

FirstMode first_mode(const Fishbone& building);

// What each spring has kept of its stiffness, as [story][building].
struct Softening {
  std::vector<std::array<float, kMostShaken>> shear;
  std::vector<std::array<float, kMostShaken>> hinge;
};

// Shakes 1 to kMostShaken buildings with the same heights. Each kLaneCount of them fill one of
// `responses`, all but its conditions. Returns the softening at each of the request's moments.
//
// The scheme is central differences with about a quarter of the initial stiffness taken implicitly.
// That is Newmark's average acceleration while the building is elastic, needs no iteration when it
// is not, and is stable at any step. Its matrix is banded, so the work is linear in the stories.
std::vector<Softening> shake_fishbones(std::span<const Fishbone> buildings,
                                       const Excitation& excitation, const ResponseRequest& request,
                                       std::span<Response> responses);

}  // namespace plumbline::estimators
