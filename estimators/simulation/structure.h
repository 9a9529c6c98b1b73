#pragma once

#include <array>
#include <vector>

#include "estimators/simulation/frame.h"
#include "estimators/simulation/simulate.h"
#include "estimators/structure/shear_building.h"

namespace plumbline::estimators {

// The building as it really is, in motion: rigid floors that move along x and y and turn, held by
// plane frames, with viscous damping that is classical for the undamaged building.
class SimulatedStructure {
 public:
  static constexpr int kTurn = kAxisCount;  // The third freedom of a floor, from +x towards +y.
  using ByFreedom = std::array<std::vector<double>, kAxisCount + 1>;  // Each by floor.

  SimulatedStructure(const BuildingModel& model, const SimulationOptions& options);

  // The longest step that advance() takes accurately.
  double longest_step_s() const { return longest_step_s_; }

  // Velocity Verlet. `load_m_per_s2` is the force on each floor over its mass, at the step's end;
  // the ground's acceleration is part of it, with a minus sign.
  void advance(double step_s, const ByFreedom& load_m_per_s2);

  // From the ground.
  const ByFreedom& displacement() const { return displacement_; }
  const ByFreedom& acceleration() const { return acceleration_; }

  // From the centre to the edges that move along `axis`.
  double edge_distance_m(int axis) const { return plan_m_.at(1 - axis) / 2; }

  // For the building as it now unloads, without torsion.
  double period_s(int axis) const;
  double stiffness_ratio(int axis, std::size_t story) const;
  double residual_drift_m(int axis, std::size_t story) const;

 private:
  struct PlacedFrame {
    int axis = 0;
    double lever_m = 0;  // Its travel for a unit turn of the floor.
    double share = 1;    // Of its axis's stiffness.
    Frame springs;
    Frame dampers;  // The part of the damping that is proportional to stiffness.
  };
  // What a mode's damping has beyond Rayleigh's.
  struct ModalDamper {
    int axis = 0;
    double rate_per_s = 0;
    std::vector<double> momentum_shape;  // Mass times the mass-normalised shape.
  };

  void add_axis(const BuildingModel& model, const SimulationOptions& options, int axis);
  void add_modal_dampers(const ShearBuilding& described, int axis, double period_ratio);
  void add_force(const PlacedFrame& placed, Frame& frame, const ByFreedom& motion);

  std::array<double, kAxisCount> plan_m_{};
  ByFreedom inertia_;
  std::array<double, kAxisCount + 1> mass_damping_per_s_{};
  std::vector<PlacedFrame> frames_;
  std::vector<ModalDamper> modal_dampers_;
  double longest_step_s_ = 1;

  ByFreedom displacement_;
  ByFreedom velocity_;
  ByFreedom acceleration_;
  ByFreedom predicted_velocity_;
  ByFreedom force_;
  std::vector<double> frame_motion_;
  std::vector<double> frame_force_;
};

}  // namespace plumbline::estimators
