#pragma once

#include <cstdint>
#include <vector>

#include "estimators/degradation/degrading_filter.h"
#include "estimators/degradation/particle_kernel.h"
#include "estimators/signal/random.h"

// Algorithm 3 of Ching, Beck and Porter, "Application of Bayesian state estimation in real-time
// loss estimation of instrumented buildings": independent particle filters, each resampled when its
// weights grow uneven, and averaged with equal weight.

namespace plumbline::estimators {

// The code of the notice that converged() is false.
inline constexpr const char* kNotConverged = "not_converged";

struct ParticleSettings {
  int filters = 10;
  int particles = 200;                // In each.
  double resampling_variation = 2.0;  // Of the weights. Infinity gives the paper's Algorithm 1.
  std::uint64_t seed = 1;
  std::uint64_t stream = 0;
  int threads = 1;  // Never changes a result.
  Arithmetic arithmetic = Arithmetic::kSimd;
};

class ParticleFilters final : public DegradingFilter {
 public:
  ParticleFilters(DegradingModel model, const ParticleSettings& settings);

  Rows advance(std::span<const ModelStep> steps) override;
  std::span<const DegradingSample> samples() override;
  std::vector<Notice> notices() const override;
  bool collapsed() const override;
  void reduce_effort() override;  // Drops half of the filters.

  // The paper's test of convergence: whether adding the later half of the filters to the earlier
  // left every story's peak drift as it was, to 2% of the largest. One filter cannot pass.
  bool converged() const;

  double resamplings_per_step() const;

 private:
  struct Filter {
    Particles particles;
    Random random;
    Rows means;  // Of the latest batch.
    std::int64_t resamplings = 0;
    std::int64_t collapses = 0;  // Steps that left one particle with nearly all the weight.
  };

  Filter make_filter(int index) const;
  void run(Filter& filter, std::span<const KernelStep> steps) const;
  std::vector<double> mean_peaks(std::size_t filters) const;

  DegradingModel model_;
  ParticleSettings settings_;
  std::vector<Filter> filters_;
  std::vector<KernelStep> kernel_steps_;
  std::int64_t steps_ = 0;
  std::vector<DegradingSample> samples_;
  std::vector<float> sample_peaks_;
};

}  // namespace plumbline::estimators
