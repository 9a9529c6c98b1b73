#pragma once

#include <array>
#include <vector>

#include "estimators/drift/adaptive/filter_bank.h"
#include "estimators/drift/adaptive/period_tracker.h"
#include "estimators/drift/peak_tracker.h"

namespace plumbline::estimators {

// `adaptive-kalman` for the fast path: a coarse bank, run forwards only. The motion is the mean of
// the filters that were likely at the end of the last block, and the band follows their periods.
class LiveAdaptiveKalman final : public LiveEstimator {
 public:
  explicit LiveAdaptiveKalman(const AxisSetup& setup);

  void push(std::span<const double> acceleration) override;
  std::span<const double> displacement_m() const override { return displacement_m_; }
  double ground_acceleration_m_per_s2() const override { return acceleration_.front(); }
  AxisEstimate estimate(int draws) const override;
  std::span<const LivePeak> peaks() const override { return peaks_.peaks(); }
  void reset_peaks() override { peaks_.reset(); }

 private:
  static constexpr int kChosen = 12;

  void end_block();
  void choose_members();

  AxisSetup setup_;
  FilterBank bank_;
  PeriodTracker tracker_;
  PeakTracker peaks_;
  Spread spread_;
  double height_m_;
  std::array<int, kChosen> chosen_{};  // Equally weighted.
  LivePeak period_s_;
  std::vector<float> log_likelihood_;
  std::vector<double> displacement_m_;
  std::vector<double> acceleration_;
  double roof_m_ = 0;          // The peak in this block.
  double loudest_power_ = 0;   // Of recent blocks.
  double quietest_power_ = 0;  // Likewise; stands for the sensor's noise.
};

}  // namespace plumbline::estimators
