#pragma once

#include <map>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/drift/one_level_observer.h"
#include "estimators/drift/peak_tracker.h"
#include "estimators/signal/column_matrix.h"
#include "estimators/signal/live_displacement.h"
#include "estimators/structure/level_interpolation.h"

namespace plumbline::estimators {

// The displacement across each span between working sensors, by double integration, shared among
// its stories by the mode shapes. With one level left, that level drives the model instead. So it
// serves any layout, and the other methods fall back on it.
class Interpolation final : public LiveEstimator {
 public:
  explicit Interpolation(const AxisSetup& setup);

  void push(std::span<const double> acceleration) override;
  std::span<const double> displacement_m() const override { return displacement_m_; }
  double ground_acceleration_m_per_s2() const override { return acceleration_.front(); }
  AxisEstimate estimate(int draws) const override;
  std::span<const LivePeak> peaks() const override { return tracker_.peaks(); }
  void reset_peaks() override;

  // Absolute, by level from 0.
  std::span<const double> acceleration() const { return acceleration_; }

  // The same with zero-phase integration, wherever the set of sensors holds for long enough.
  static AxisMotion motion_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

 private:
  // What follows from one set of working sensors.
  struct Layout {
    std::vector<std::size_t> inputs;  // Indices into the setup's levels.
    std::vector<int> levels;
    Interpolant stories;
    ColumnMatrix floors_from_spans;     // The stories' weights, summed from the ground up.
    ColumnMatrix levels_from_readings;  // For the accelerations.
    Spread spread;
  };

  bool layout_changes(std::span<const double> acceleration) const;
  Layout layout_of(std::span<const double> acceleration) const;
  void adopt(Layout layout);
  void adopt_spans(const Layout& layout);
  void adopt_spread();
  void interpolate();

  ShearBuilding building_;
  std::vector<int> levels_;
  double sample_rate_hz_;
  Layout layout_;
  LiveDisplacements spans_;
  std::map<int, OneLevelObserver> observers_;  // By level; kept, as their gains are slow to find.
  // Where the ground is not measured, the observer gives the accelerations below the sensors.
  std::vector<double> observed_m_;
  std::vector<double> observed_acceleration_;
  // The last layout with spans, to resume from after a short time without any.
  Layout span_layout_;
  double spanless_s_ = 0;
  double layout_age_s_ = 0;
  // The bands in force. They narrow only once a returning sensor's spans have settled.
  Spread spread_;
  int settling_samples_ = 0;
  bool spread_changed_ = false;  // At the latest sample.
  bool model_driven_ = false;    // At some time since the reset.
  double earlier_roof_m_ = 0;    // One sample before the latest.
  std::vector<double> readings_;
  std::vector<double> across_spans_;  // The differences of the readings.
  std::vector<double> displacement_m_;
  std::vector<double> acceleration_;
  PeakTracker tracker_;
};

AxisEstimate interpolation_with_hindsight(const AxisSetup& setup, const AxisRecord& record);

}  // namespace plumbline::estimators
