#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "estimators/drift/estimate.h"
#include "estimators/drift/options.h"
#include "estimators/structure/building_model.h"

// Story drift of a whole building from its accelerometers, at three speeds. All take accelerations
// in m/s2 without their offsets, in the order of the model's sensors; NaN marks a sensor that is
// out, and the rest carry on. All throw std::invalid_argument, with the reason, for a model or a
// sensor layout that the chosen method cannot serve.

namespace plumbline::estimators {

// Every sample, for years: causal, cheap and free of allocation while the set of sensors holds.
// Even its const functions are for one thread at a time.
class FastDrift {
 public:
  FastDrift(const BuildingModel& model, const DriftOptions& options);
  ~FastDrift();

  // Returns whether any story's peak drift, or its band, grew.
  bool push(std::span<const double> acceleration);
  // The same for less, when the answer is not needed.
  void follow(std::span<const double> acceleration);
  void reset_peaks();

  // By story and by floor. Empty for an axis that has no sensors.
  std::span<const LivePeak> peaks(int axis) const;
  std::span<const double> displacement_m(int axis) const;

  // The peaks since the last reset, with `draws` posterior samples.
  BuildingEstimate estimate(int draws) const;

 private:
  class Axes;
  std::unique_ptr<Axes> axes_;
};

// One event as it happens, from the start of its pre-event buffer: causal and thorough.
class DeepDrift {
 public:
  DeepDrift(const BuildingModel& model, const DriftOptions& options);
  ~DeepDrift();

  void push(std::span<const double> acceleration);

  // Halves the work for each sample from here on, down to a floor; the estimate says so.
  void reduce_effort();

  BuildingEstimate estimate() const;

 private:
  class Axes;
  std::unique_ptr<Axes> axes_;
};

// One event with hindsight. `acceleration` is by sensor, and then, if wanted, by vertical sensor.
// Every axis on which some sensor worked gets its history.
BuildingEstimate estimate_final(const BuildingModel& model, const DriftOptions& options,
                                const std::vector<std::vector<double>>& acceleration);

// What the sensors allow on one axis, for checking a building before it is monitored.
struct AxisCapability {
  int axis = 0;
  Method method = Method::kInterpolation;
  std::string method_reason;
  double period_s = 0;
  std::vector<int> measured_levels;
  bool torsion = false;
};

std::vector<AxisCapability> capabilities(const BuildingModel& model, const DriftOptions& options);

}  // namespace plumbline::estimators
