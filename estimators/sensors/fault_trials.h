#pragma once

#include <map>
#include <span>
#include <vector>

#include "estimators/sensors/line_fit.h"
#include "estimators/sensors/sensor_fault.h"

// A spoilt sensor shows as a fit that mends when that sensor is scaled, shifted in time, turned,
// exchanged with another, or rid of a step. A trial finds the change of one kind that mends it
// most.

namespace plumbline::estimators {

// How the lines through some sensors fit.
struct FitQuality {
  double cost = 0;
  // The largest of any span, and of the spans that end at one of those sensors.
  double usual_misfit = 0;
  double worst_misfit = 0;
  // Summed over the spans that end at one of those sensors.
  double residual_m2_per_s2 = 0;
};

struct FaultTrial {
  std::vector<std::size_t> sensors;  // All are changed alike. A swap or a turn has two.
  SensorFault fault;                 // As it is for the first of them.
  double step_size = 0;              // Of a step in acceleration, velocity or displacement.
  FitQuality before;
  FitQuality after;

  double gain_in_cost() const { return before.cost - after.cost; }
};

// The slow motion of the sensors still in use, with the faults found so far taken out.
class FaultTrials {
 public:
  // The model and the motion must outlive it.
  FaultTrials(const BuildingModel& model, const SlowMotion& motion);

  const std::vector<SensorLine>& lines() const { return lines_; }
  bool is_in_a_line(std::size_t sensor) const;
  const BuildingModel& model() const { return model_; }
  const SlowMotion& motion() const { return motion_; }
  const LineFitter& fitter() const { return fitter_; }
  std::span<const SlowSeries> series() const { return series_; }
  FitQuality quality(std::span<const std::size_t> sensors) const;

  // Whether the first of these moves just as its nearest neighbour does, but for the scale.
  bool is_scaled_copy(std::span<const std::size_t> sensors) const;

  // The best gain, of either sign, and the best shift in time, for sensors that share the fault.
  FaultTrial try_gain(const std::vector<std::size_t>& sensors);
  FaultTrial try_time_shift(const std::vector<std::size_t>& sensors);
  FaultTrial try_turn(std::size_t sensor, std::size_t crosswise);
  // The best step in acceleration (kTilted), velocity (kUnexplained) and displacement (kSlipped),
  // of those that look like the misfit at all.
  std::vector<FaultTrial> try_steps(std::size_t sensor);

  // The change as it is given, as for a fault that is known already.
  FaultTrial try_given(const SensorFault& fault);

  // The slow motion of a step of that kind, of size one.
  const SlowSeries& unit_step(FaultKind kind) const;
  // What the fits leave of the sensor's velocity, at each step.
  std::vector<float> error_of(std::size_t sensor) const;

  void apply(const FaultTrial& trial);
  void leave_out(std::size_t sensor);
  void take_back(std::size_t sensor);

 private:
  void draw_lines();
  FaultTrial refined_step(FaultTrial step);
  // Sets `after`, and leaves the motion as it was.
  FaultTrial tried(FaultTrial trial);
  std::size_t witness_of(std::span<const std::size_t> sensors, double& sign) const;

  const BuildingModel& model_;
  const SlowMotion& motion_;
  std::vector<SlowSeries> series_;
  LineFitter fitter_;
  std::vector<std::size_t> left_out_;
  std::vector<SensorLine> lines_;
  mutable std::map<FaultKind, SlowSeries> unit_steps_;  // Each is made when first needed.
};

}  // namespace plumbline::estimators
