#pragma once

#include <limits>
#include <span>
#include <vector>

#include "estimators/drift/axis_estimator.h"
#include "estimators/drift/bands.h"
#include "estimators/signal/butterworth.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// From one axis's motion to its peaks and their bands. A stretch with fewer sensors widens a band
// as far as the motion during that stretch could have been the peak.
class PeakTracker {
 public:
  explicit PeakTracker(const AxisSetup& setup);

  // Holds for the samples from here on. Set it before the first.
  void set_spread(const Spread& spread);

  // Displacement by floor; absolute acceleration and velocity by level from 0. Without a velocity,
  // the acceleration is integrated here.
  void push(std::span<const double> displacement_m, std::span<const double> acceleration,
            std::span<const double> velocity = {});
  void reset();

  std::span<const LivePeak> peaks() const { return drift_peaks_; }
  AxisEstimate estimate(Method method, int draws) const;

 private:
  struct Tracked {
    double peak = 0;
    double largest_error = 0;  // Deviation times magnitude.
    double current = 0;        // The deviation now, and its range since the reset.
    double narrowest = std::numeric_limits<double>::infinity();
    double widest = 0;
    bool measured = false;

    void set(double deviation, bool is_measured);
    bool push(double value);
    double deviation() const;
    bool stayed_measured() const { return measured && deviation() <= narrowest; }
  };

  LivePeak live_peak(const Tracked& story) const;

  std::vector<double> per_height_;
  std::uint64_t seed_;
  int axis_;
  bool allows_for_damage_;
  Spread spread_;
  std::vector<Tracked> drift_;
  std::vector<Tracked> acceleration_;
  std::vector<double> peak_velocity_;
  std::vector<Biquad> integrators_;
  std::vector<LivePeak> drift_peaks_;
};

// A whole record's motion, worked out with hindsight.
struct AxisMotion {
  struct Stretch {
    std::size_t first_sample = 0;
    Spread spread;
  };

  Rows displacement_m;  // [floor][sample]
  Rows acceleration;    // [level][sample], absolute.
  std::vector<Stretch> stretches;
};

// With the history and the timeline.
AxisEstimate estimate_from_motion(const AxisSetup& setup, Method method, AxisMotion motion);

}  // namespace plumbline::estimators
