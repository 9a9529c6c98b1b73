#include "estimators/degradation/particle_kernel.h"

#include <limits>

// Vectors of a size unknown to the compiler cannot be members, and the other two add little.
#define HWY_DISABLED_TARGETS \
  (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3 | HWY_AVX3_DL)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/degradation/particle_kernel.cc"
#include <hwy/foreach_target.h>

#include "estimators/degradation/particle_lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)

// Unrolled, so that the small matrices live in registers. The argument is a name to declare.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define PLUMBLINE_EACH_PARAMETER(j) \
  _Pragma("GCC unroll 5") for (int j = 0; j < kParameterCount; ++j)
// NOLINTEND(bugprone-macro-parentheses)

// One step for the particles of one vector: a pair of SIMD vectors, or a single particle.
template <typename V>
class Block {
 public:
  using W = decltype(bits_of(V()));
  using Vector = std::array<V, kParameterCount>;

  HWY_INLINE Block(Particles& particles, const KernelStep& step, int first)
      : step_(step),
        story_(step.stories.data()),
        stories_(static_cast<int>(step.stories.size())),
        stride_(particles.stride),
        values_(particles.values.get() + first),
        random_(particles.random.get() + first),
        scratch_(particles.scratch.get()) {}

  // Returns the log weight: the last one, times p(y | x) p(x | last x) / proposal(x).
  HWY_INLINE V advance() {
    draw_normals();
    move_floors();
    V misfit = slip_spans();  // Minus twice the logarithm of that ratio.
    const Vector parameters = propose_parameters(misfit);
    observe_accelerations(parameters, misfit);
    const V log_weight = load<V>(row(Particles::kLogWeight)) - 0.5F * misfit;
    store(log_weight, row(Particles::kLogWeight));
    return log_weight;
  }

 private:
  HWY_INLINE float* row(int index) const { return values_ + index * stride_; }
  HWY_INLINE V get(int story, Particles::StoryRow which) const {
    return load<V>(row(Particles::story_row(story, which)));
  }
  HWY_INLINE void put(int story, Particles::StoryRow which, V value) const {
    store(value, row(Particles::story_row(story, which)));
  }

  // The scratch holds three slots a story, then normals for the parameters, floors and spans.
  HWY_INLINE float* slot(int story, int which) const {
    return scratch_ + (3 * story + which) * kLanes<V>;
  }
  HWY_INLINE V normal(int index) const { return load<V>(slot(stories_, index)); }

  HWY_INLINE void draw_normals() const {
    W s0 = load<W>(random_);
    W s1 = load<W>(random_ + stride_);
    W s2 = load<W>(random_ + 2 * stride_);
    W s3 = load<W>(random_ + 3 * stride_);
    const int needed = kParameterCount + stories_ + static_cast<int>(step_.spans.size());
    for (int i = 0; i < needed; i += 2) {
      store(from_bits(s0 + s3), slot(stories_, i));
      const W shifted = left<9>(s1);
      s2 = s2 ^ s0;
      s3 = s3 ^ s1;
      s1 = s1 ^ s2;
      s0 = s0 ^ s3;
      s2 = s2 ^ shifted;
      s3 = left<11>(s3) | right<21>(s3);
    }
    store(s0, random_);
    store(s1, random_ + stride_);
    store(s2, random_ + 2 * stride_);
    store(s3, random_ + 3 * stride_);
    for (int i = 0; i < needed; i += 2) {
      const std::array<V, 2> pair = normal_pair<V>(bits_of(normal(i)));
      store(pair[0], slot(stories_, i));
      store(pair[1], slot(stories_, i + 1));
    }
  }

  // The trapezoid rule, which is stable for any stiffness. With dv the floors' change of velocity,
  // (M + dt/2 C + dt^2/4 K) dv = dt (forces at half a step); the matrix is tridiagonal.
  HWY_INLINE void move_floors() const {
    const float dt = step_.step_s;
    const float half = dt / 2;
    const float drag = step_.mass_damping_per_s;
    const float ground = step_.ground_acceleration;
    const float inertia = 1 + drag * half;
    V coupling;
    V force;
    V velocity;
    spring_at_half_step(0, half, coupling, force, velocity);
    V factor = 0.0F;
    V change = 0.0F;
    for (int i = 0; i < stories_; ++i) {
      V coupling_above = 0.0F;
      V force_above = 0.0F;
      V rate_above = 0.0F;
      if (i + 1 < stories_)
        spring_at_half_step(i + 1, half, coupling_above, force_above, rate_above);
      const float mass = story_[i].mass;
      const V pivot = 1.0F / (mass * inertia + coupling + coupling_above - coupling * factor);
      const V push =
          force_above - force + mass * (get(i, Particles::kDisturbance) - ground - drag * velocity);
      change = (dt * push + coupling * change) * pivot;
      factor = coupling_above * pivot;
      store(change, slot(i, 0));
      store(factor, slot(i, 1));
      coupling = coupling_above;
      force = force_above;
      velocity = velocity + rate_above;
    }
    for (int i = stories_ - 1; i >= 0; --i) {
      const V below = i > 0 ? load<V>(slot(i - 1, 0)) + load<V>(slot(i - 1, 1)) * change : V(0.0F);
      const V rate = get(i, Particles::kVelocity);
      const V next = rate + (change - below);
      put(i, Particles::kDrift, get(i, Particles::kDrift) + half * (rate + next));
      put(i, Particles::kVelocity, next);
      change = below;
    }
  }

  HWY_INLINE void spring_at_half_step(int i, float half, V& coupling, V& force, V& rate) const {
    const V stiffness = get(i, Particles::kStiffness);
    const V viscous = get(i, Particles::kDamping) + half * stiffness;
    rate = get(i, Particles::kVelocity);
    coupling = half * viscous;
    force = stiffness * get(i, Particles::kDrift) + viscous * rate;
  }

  // The observation is linear in the slip, so the proposal is exact and the weight is the
  // predictive density.
  HWY_INLINE V slip_spans() const {
    V misfit = 0.0F;
    int start = 0;
    int index = kParameterCount + stories_;
    const float slip_rate = step_.slip_rate_per_s;
    V velocity = 0.0F;
    for (const KernelStep::Span& span : step_.spans) {
      V innovation = span.measured_m;
      for (int i = start; i < span.end; ++i) innovation = innovation - get(i, Particles::kDrift);
      const V scaled = innovation * span.slip.per_deviation;
      misfit = misfit + scaled * scaled;
      const V slip = span.slip.gain * innovation + span.slip.spread * normal(index++);
      for (int i = start; i < span.end; ++i) {
        const V share = story_[i].slip_share * slip;
        const V drift = get(i, Particles::kDrift) + share;
        const V rate = get(i, Particles::kVelocity) + slip_rate * share;
        put(i, Particles::kDrift, drift);
        put(i, Particles::kVelocity, rate);
        note_peak(i, drift);
        velocity = velocity + rate;
      }
      // The force that the two springs of the measured floor have to explain.
      const int floor = span.end - 1;
      store(story_[floor].mass * (span.acceleration + step_.mass_damping_per_s * velocity),
            slot(floor, 2));
      start = span.end;
    }
    for (int i = start; i < stories_; ++i) note_peak(i, get(i, Particles::kDrift));
    return misfit;
  }

  HWY_INLINE void note_peak(int i, V drift) const {
    put(i, Particles::kPeakRatio,
        larger(magnitude(drift) * story_[i].per_height, get(i, Particles::kPeakRatio)));
  }

  // A story's force and its slopes by the parameters' logarithms; see story_law.
  HWY_INLINE void linearise(int i, const Vector& p, V& force, Vector& slope) const {
    const V peak = get(i, Particles::kPeakRatio);
    const V h = peak / (peak + p[kHalfwayDrift]);
    const V elastic = p[kStiffnessScale] * story_[i].stiffness * get(i, Particles::kDrift);
    const V viscous = p[kDampingScale] * story_[i].damping * get(i, Particles::kVelocity);
    const V softened = elastic * h;
    slope[kResidualShare] = softened * p[kResidualShare];
    slope[kDampingGrowth] = viscous * h * p[kDampingGrowth];
    const V lost = softened - slope[kResidualShare];
    slope[kStiffnessScale] = elastic - lost;
    slope[kDampingScale] = viscous + slope[kDampingGrowth];
    slope[kHalfwayDrift] = (lost - slope[kDampingGrowth]) * (1.0F - h);
    force = slope[kStiffnessScale] + slope[kDampingScale];
  }

  // Algorithm 2 in information form. For the parameters' standard normal noise w, with J the slope
  // of the observations and S their variance, the proposal has precision I + J' S^-1 J.
  HWY_INLINE Vector propose_parameters(V& misfit) const {
    Vector p;
    Vector pull;
    std::array<Vector, kParameterCount> precision;  // Its lower triangle, then Cholesky's factor.
    PLUMBLINE_EACH_PARAMETER(j) {
      const V last = load<V>(row(Particles::kFirstParameter + j));
      p[j] = last + step_.reversion * (step_.median[j] - last);
      pull[j] = 0.0F;
      PLUMBLINE_EACH_PARAMETER(k) if (k <= j) precision[j][k] = k == j ? 1.0F : 0.0F;
    }
    V shear = 0.0F;  // Unexplained, and its slopes, summed from the top down.
    Vector shear_slope;
    PLUMBLINE_EACH_PARAMETER(j) shear_slope[j] = 0.0F;
    for (int s = static_cast<int>(step_.spans.size()) - 1; s >= 0; --s) {
      const KernelStep::Span& span = step_.spans[s];
      const int i = span.end - 1;
      V force;
      Vector slope;
      linearise(i, p, force, slope);
      shear = shear + load<V>(slot(i, 2)) + force;
      PLUMBLINE_EACH_PARAMETER(j) shear_slope[j] = shear_slope[j] + slope[j];
      if (i + 1 < stories_) {
        linearise(i + 1, p, force, slope);
        shear = shear - force;
        PLUMBLINE_EACH_PARAMETER(j) shear_slope[j] = shear_slope[j] - slope[j];
      }
      const V residual = shear * span.shear.per_deviation;
      PLUMBLINE_EACH_PARAMETER(j) {
        slope[j] = shear_slope[j] * (span.shear.per_deviation * step_.wander[j]);
        pull[j] = pull[j] - slope[j] * residual;
        PLUMBLINE_EACH_PARAMETER(k)
        if (k <= j) precision[j][k] = precision[j][k] + slope[j] * slope[k];
      }
    }
    const Vector noise = sample_gaussian(precision, pull, misfit);
    PLUMBLINE_EACH_PARAMETER(j) {
      // Only a glitch in the data could reach these bounds; they keep the parameters positive.
      p[j] = p[j] * smaller(larger(1.0F + step_.wander[j] * noise[j], V(0.5F)), V(1.5F));
      store(p[j], row(Particles::kFirstParameter + j));
    }
    return p;
  }

  // Draws from N(precision^-1 pull, precision^-1), and weighs the draw by N(0, I) over that
  // density.
  HWY_INLINE Vector sample_gaussian(std::array<Vector, kParameterCount>& lower, Vector& pull,
                                    V& misfit) const {
    // As L D L', which keeps the square roots out of the chain. `lower` ends as L.
    Vector pivot;
    V determinant = 1.0F;
    PLUMBLINE_EACH_PARAMETER(j) {
      determinant = determinant * lower[j][j];
      pivot[j] = 1.0F / lower[j][j];
      PLUMBLINE_EACH_PARAMETER(down) {
        const int i = kParameterCount - 1 - down;
        if (i <= j) continue;
        const V factor = lower[i][j] * pivot[j];
        PLUMBLINE_EACH_PARAMETER(k)
        if (k > j && k <= i) lower[i][k] = lower[i][k] - factor * lower[k][j];
        pull[i] = pull[i] - factor * pull[j];
        lower[i][j] = factor;
      }
    }
    misfit = misfit + logarithm(determinant);
    Vector noise;
    PLUMBLINE_EACH_PARAMETER(down) {
      const int j = kParameterCount - 1 - down;
      const V drawn = normal(j);
      noise[j] = pull[j] * pivot[j] + drawn * root(pivot[j]);
      PLUMBLINE_EACH_PARAMETER(i) if (i > j) noise[j] = noise[j] - lower[i][j] * noise[i];
      misfit = misfit + (noise[j] * noise[j] - drawn * drawn);
    }
    return noise;
  }

  // Given the parameters the observation is linear in the disturbance, so this is exact too.
  HWY_INLINE void observe_accelerations(const Vector& p, V& misfit) const {
    const V loss = p[kStiffnessScale] * (1.0F - p[kResidualShare]);
    const V growth = p[kDampingScale] * p[kDampingGrowth];
    V force_above = 0.0F;
    V shear = 0.0F;
    V error_above = 0.0F;
    int s = static_cast<int>(step_.spans.size()) - 1;
    for (int i = stories_ - 1; i >= 0; --i) {
      const KernelStep::Story& story = story_[i];
      const V peak = get(i, Particles::kPeakRatio);
      const V h = peak / (peak + p[kHalfwayDrift]);
      const V stiffness = story.stiffness * (p[kStiffnessScale] - loss * h);
      const V damping = story.damping * (p[kDampingScale] + growth * h);
      put(i, Particles::kStiffness, stiffness);
      put(i, Particles::kDamping, damping);
      const V force =
          stiffness * get(i, Particles::kDrift) + damping * get(i, Particles::kVelocity);
      const V drawn = normal(kParameterCount + i);
      if (s >= 0 && step_.spans[s].end == i + 1) {
        const KernelStep::Update& update = step_.spans[s--].shear;
        shear = shear + load<V>(slot(i, 2)) + (force - force_above);
        const V scaled = shear * update.per_deviation;
        misfit = misfit + scaled * scaled;
        const V error = update.gain * shear + update.spread * drawn;
        put(i, Particles::kDisturbance, (error - error_above) * story.per_mass);
        error_above = error;
      } else {
        put(i, Particles::kDisturbance, step_.disturbance * drawn);
      }
      force_above = force;
    }
  }

  const KernelStep& step_;
  const KernelStep::Story* story_;
  int stories_;
  std::ptrdiff_t stride_;
  float* values_;
  std::uint32_t* random_;
  float* scratch_;
};

#undef PLUMBLINE_EACH_PARAMETER

template <typename V>
HWY_INLINE double step_all(Particles& particles, const KernelStep& step, std::span<double> means) {
  const int count = particles.count;
  V best = std::numeric_limits<float>::lowest();
  for (int first = 0; first < count; first += kLanes<V>) {
    best = larger(best, Block<V>(particles, step, first).advance());
  }
  const float largest = largest_lane(best);
  float* log_weights = particles.row(Particles::kLogWeight);
  float* weights = particles.row(Particles::kWeight);
  V sum = 0.0F;
  V squares = 0.0F;
  for (int first = 0; first < count; first += kLanes<V>) {
    const V log_weight = load<V>(log_weights + first) - largest;
    const V weight = exponential(log_weight);
    store(log_weight, log_weights + first);
    store(weight, weights + first);
    sum = sum + weight;
    squares = squares + weight * weight;
  }
  const double total = sum_of_lanes(sum);
  const int stories = static_cast<int>(step.stories.size());
  for (int i = 0; i < std::ssize(means); ++i) {
    const float* values =
        particles.row(i < stories ? Particles::story_row(i, Particles::kDrift)
                                  : Particles::story_row(step.spans[i - stories].end - 1,
                                                         Particles::kDisturbance));
    V weighted = 0.0F;
    for (int first = 0; first < count; first += kLanes<V>) {
      weighted = weighted + load<V>(weights + first) * load<V>(values + first);
    }
    means[i] += sum_of_lanes(weighted) / total;
  }
  return std::sqrt(
      std::max(count * static_cast<double>(sum_of_lanes(squares)) / (total * total) - 1, 0.0));
}

double step_for_target(Particles& particles, const KernelStep& step, Arithmetic arithmetic,
                       std::span<double> means) {
  static_assert(kLanes<Floats> <= Particles::kWidestVector);
  return arithmetic == Arithmetic::kSimd ? step_all<Floats>(particles, step, means)
                                         : step_all<float>(particles, step, means);
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(step_for_target);

double step_particles(Particles& particles, const KernelStep& step, Arithmetic arithmetic,
                      std::span<double> means) {
  return HWY_DYNAMIC_DISPATCH(step_for_target)(particles, step, arithmetic, means);
}

}  // namespace plumbline::estimators
#endif
