#pragma once

// Offered since release 0.1. `auto` does not use it: see fishbone/ and fit/.

#include <array>
#include <span>
#include <vector>

#include "estimators/signal/lanes.h"

// Many hysteretic shear buildings shaken side by side, one to each SIMD lane. Each runs as an
// observer: a damper ties every measured floor to its measured velocity, so a building that is
// slightly wrong follows the real one and does not wander off.
//
// With m the story's largest drift so far over its yield drift y, its shear at drift d is
//
//   V = k (a d + (1 - a) y z)        y dz = s(m) (1 - g(z)) dd while loading, and s(m) dd otherwise
//   s(m) = (1 - c m / (m + m_c)) (1 + m) / (1 + m + b m^2)        g(z) = (1 - r) z^2 + r z^8
//
// for hardening a, degradation b, cracking c, cracking ductility m_c and sharpness r. Real
// buildings do two more things. Cracks close as the shaking fades, so part of m fades with it. And
// columns run on from floor to floor, so each story resists drifting differently from its
// neighbours.

namespace plumbline::estimators {

struct HystereticStory {
  float mass = 0;  // Of the floor above. Masses are relative, and the rest is in step with them.
  float stiffness = 0;
  float dashpot = 0;
  float yield_m = 0;
  float coupling = 0;  // Stiffness against drifting differently from the story below.
};

struct HystereticBuilding {
  std::vector<HystereticStory> stories;
  float mass_damping_per_s = 0;
  float hardening = 0;
  float degradation = 0;
  float cracking = 0;
  float cracking_ductility = 1;
  float sharpness = 0;
  float recovery = 0;         // The share of m that fades,
  float recovery_per_s = 0;   // and how fast.
  float wall_eigenvalue = 0;  // The square of the circular frequency that the wall alone gives.

  double softening(double ductility) const {
    return (1 - cracking * ductility / (ductility + cracking_ductility)) * (1 + ductility) /
           (1 + ductility + degradation * ductility * ductility);
  }
};

// A cantilever wall as its first two bending modes. Every other shape gets one common frequency,
// since the true ones would need a far shorter step.
struct WallModes {
  std::array<std::vector<float>, 2> shape;     // By floor, mass-normalised.
  std::array<std::vector<float>, 2> momentum;  // Mass times shape.
  float second_ratio = 0;                      // Eigenvalues over the first.
  float rest_ratio = 0;
};

// Pulls a simulated floor's velocity towards the one that its sensor measured.
struct VelocityFeedback {
  int floor = 0;
  float pull = 0;                       // The share of the velocity's error removed in a step.
  std::vector<float> velocity_m_per_s;  // Over each step; NaN where the sensor is out.
};
using Tether = VelocityFeedback;  // Its name in release 0.1.

struct Shaking {
  float step_s = 0;
  int steps_per_output = 1;
  std::vector<float> ground_m_per_s2;     // At the start of each step.
  std::vector<VelocityFeedback> tethers;  // One for each measured floor.
  WallModes wall;                         // Empty for buildings without one.

  std::size_t outputs() const { return ground_m_per_s2.size() / steps_per_output; }
};

// Central differences from rest, for 1 to kLaneCount buildings. `displacement_m` becomes
// [output][index into floors][kLaneCount], from the ground, with output 0 at the start.
void shake_batch(std::span<const HystereticBuilding> buildings, const Shaking& shaking,
                 std::span<const int> floors, std::vector<float>& displacement_m);

}  // namespace plumbline::estimators
