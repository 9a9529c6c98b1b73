#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "estimators/drift/axis_estimator.h"

namespace plumbline::estimators {

// The notice of an axis that was blind for so long that the peak may have gone unseen.
inline constexpr std::string_view kNoDataCode = "no_data";

// Which of an axis's levels were out and for how long, and whether what is left can show that
// drift stayed small.
class OutageLog {
 public:
  explicit OutageLog(const AxisSetup& setup);

  void push(std::span<const double> acceleration);
  void reset();

  // Adds the notices, and clears `reliable` if the peak may have gone unseen.
  void apply(AxisEstimate& estimate) const;

 private:
  std::vector<int> levels_;
  double step_s_;
  double period_s_;
  double envelope_decay_;
  std::vector<double> out_s_;  // By measured level.
  double seen_s_ = 0;
  double blind_s_ = 0;  // With every level out: in all, and in the latest gap.
  double gap_s_ = 0;
  double envelope_ = 0;  // Of acceleration, as are the two below.
  double peak_ = 0;
  double shaking_at_gap_ = 0;
};

}  // namespace plumbline::estimators
