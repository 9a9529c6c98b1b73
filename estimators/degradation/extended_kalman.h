#pragma once

#include <cstdint>
#include <vector>

#include "estimators/degradation/degrading_filter.h"

namespace plumbline::estimators {

// The extended Kalman filter on the degrading model, which Ching, Beck and Porter compare with. Its
// state is each story's displacement, velocity and disturbance, and the parameters' logarithms.
// A story's largest drift has no useful derivative, so it is taken from the mean.
class ExtendedKalman final : public DegradingFilter {
 public:
  ExtendedKalman(DegradingModel model, std::uint64_t seed);

  Rows advance(std::span<const ModelStep> steps) override;
  std::span<const DegradingSample> samples() override;

 private:
  using Vector = std::vector<double>;

  int drift(int story) const { return story; }
  int velocity(int story) const { return stories_ + story; }
  int disturbance(int story) const { return 2 * stories_ + story; }
  int parameter(int index) const { return 3 * stories_ + index; }

  void update_laws();
  void factorise();
  void move(Vector& state, double ground_acceleration, const Vector& extra_force);
  void move_floors(const ModelStep& step);
  void slip_spans(const ModelStep& step);
  void wander(const ModelStep& step);
  void disturb(const ModelStep& step);
  void observe_accelerations(const ModelStep& step);
  void observe(const Vector& slope, double innovation, double deviation);

  DegradingModel model_;
  std::uint64_t seed_;
  int stories_;
  Vector mean_;
  Rows covariance_;
  Vector peak_ratio_;
  Vector peak_deviation_;
  std::vector<StoryLaw> laws_;
  Vector coupling_, pivot_, work_;  // Of the tridiagonal solve.
  std::vector<DegradingSample> samples_;
  std::vector<float> sample_peaks_;
};

}  // namespace plumbline::estimators
