#pragma once

#include <span>
#include <vector>

#include "estimators/degradation/degrading_model.h"
#include "estimators/structure/symmetric_matrix.h"

namespace plumbline::estimators {

// One of a posterior's weighted samples.
struct DegradingSample {
  double weight = 0;  // They sum to one.
  Parameters parameters{};
  std::span<const float> peak_drift_ratio;  // By story.
};

// A filter on the degrading model.
class DegradingFilter {
 public:
  virtual ~DegradingFilter() = default;

  // Returns a row of posterior means for each step: every story's displacement, then every measured
  // floor's disturbance. They are not finite if the filter has failed.
  virtual Rows advance(std::span<const ModelStep> steps) = 0;

  // Valid until the next call of anything.
  virtual std::span<const DegradingSample> samples() = 0;

  // What the reader should know of the samples' quality.
  virtual std::vector<Notice> notices() const { return {}; }
  // Whether the samples have stopped standing for a posterior.
  virtual bool collapsed() const { return false; }
  virtual void reduce_effort() {}
};

}  // namespace plumbline::estimators
