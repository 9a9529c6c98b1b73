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

  // Worked out when asked for, so even this is for one thread at a time.
  std::span<const LivePeak> peaks() const;
  AxisEstimate estimate(Method method, int draws) const;

 private:
  struct Tracked {
    double latest_peak = 0;  // Since the deviation was last set. It is all that a sample changes.
    double earlier_peak = 0;
    double earlier_error = 0;  // The largest deviation times magnitude.
    double current = 0;        // The deviation now, and its range since the reset.
    double narrowest = std::numeric_limits<double>::infinity();
    double widest = 0;
    bool measured = false;  // At some time since the reset.
    bool measured_now = false;

    void set(double deviation, bool is_measured);
    void push(double value);
    void reset();
    double peak() const;
    double deviation() const;
    bool stayed_measured() const { return measured && deviation() <= narrowest; }
  };

  LivePeak live_peak(const Tracked& story) const;

  std::vector<double> per_height_;
  std::uint64_t seed_;
  int axis_;
  bool allows_for_damage_;
  std::vector<Tracked> drift_;
  std::vector<Tracked> acceleration_;
  std::vector<double> peak_velocity_;
  std::vector<Biquad> integrators_;
  mutable std::vector<LivePeak> drift_peaks_;
  mutable std::vector<double> worked_out_for_;  // By story, the latest_peak that those belong to.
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
