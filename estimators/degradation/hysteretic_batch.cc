#include "estimators/degradation/hysteretic_batch.h"

#include <algorithm>
#include <cmath>

// Eight lanes fill AVX2, so wider targets would only add compile time.
#define HWY_DISABLED_TARGETS (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3 | HWY_AVX3_DL)
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/degradation/hysteretic_batch.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kLaneCount>;
using Vector = hn::Vec<Tag>;

struct alignas(sizeof(Lanes)) StoryLanes {
  Lanes step_over_mass, elastic, strength, dashpot, per_yield, coupling;
  Lanes position, velocity, z, ductility, recent_ductility, softening;
};

struct alignas(sizeof(Lanes)) SharedLanes {
  Lanes kept_velocity, degradation, uncracked, cracking_ductility, sharpness, wall, recovery,
      kept_ductility;
};

HWY_INLINE Vector load(const Lanes& lanes) {
  return hn::Load(Tag(), lanes.data());
}
HWY_INLINE void store(Vector value, Lanes& lanes) {
  hn::Store(value, Tag(), lanes.data());
}
HWY_INLINE Vector all(float value) {
  return hn::Set(Tag(), value);
}

void set_lane(const HystereticBuilding& building, float step_s, std::size_t lane,
              std::vector<StoryLanes>& stories, SharedLanes& shared) {
  shared.kept_velocity[lane] = 1 / (1 + building.mass_damping_per_s * step_s);
  shared.degradation[lane] = building.degradation;
  shared.uncracked[lane] = 1 - building.cracking;
  shared.cracking_ductility[lane] = building.cracking_ductility;
  shared.sharpness[lane] = building.sharpness;
  shared.recovery[lane] = building.recovery;
  shared.kept_ductility[lane] = 1 - building.recovery_per_s * step_s;
  shared.wall[lane] = building.wall_eigenvalue * step_s;
  for (std::size_t i = 0; i < building.stories.size(); ++i) {
    const HystereticStory& story = building.stories[i];
    StoryLanes& lanes = stories[i + 1];
    lanes.step_over_mass[lane] = step_s / story.mass;
    lanes.elastic[lane] = story.stiffness * building.hardening;
    lanes.strength[lane] = story.stiffness * (1 - building.hardening) * story.yield_m;
    lanes.coupling[lane] = story.coupling;
    lanes.dashpot[lane] = story.dashpot;
    lanes.per_yield[lane] = 1 / story.yield_m;
  }
}

HWY_INLINE Vector story_shear(StoryLanes& story, const StoryLanes& below, const SharedLanes& shared,
                              Vector step_s) {
  const Vector one = all(1);
  const Vector drift = hn::Sub(load(story.position), load(below.position));
  const Vector rate = hn::Sub(load(story.velocity), load(below.velocity));
  const Vector per_yield = load(story.per_yield);
  const Vector now = hn::MulAdd(hn::Abs(drift), per_yield, all(1e-9F));
  const Vector ever = hn::Max(load(story.ductility), now);
  const Vector recent =
      hn::Max(hn::Mul(load(story.recent_ductility), load(shared.kept_ductility)), now);
  store(ever, story.ductility);
  store(recent, story.recent_ductility);
  const Vector m = hn::MulAdd(load(shared.recovery), hn::Sub(recent, ever), ever);
  const Vector onset = load(shared.cracking_ductility);
  const Vector grown = hn::Add(one, m);
  const Vector softening = hn::Div(
      hn::Mul(grown, hn::MulAdd(m, load(shared.uncracked), onset)),
      hn::Mul(hn::MulAdd(hn::Mul(m, m), load(shared.degradation), grown), hn::Add(m, onset)));
  store(softening, story.softening);

  const Vector z = load(story.z);
  const Vector z2 = hn::MulAdd(z, z, all(1e-6F));  // Keeps z^8 clear of slow subnormal numbers.
  const Vector z4 = hn::Mul(z2, z2);
  const Vector g = hn::MulAdd(load(shared.sharpness), hn::MulSub(z4, z4, z2), z2);
  const Vector trial = hn::Mul(hn::Mul(rate, step_s), hn::Mul(per_yield, softening));
  const Vector slip = hn::IfThenElseZero(hn::Gt(hn::Mul(z, rate), all(0)), g);
  const Vector next = hn::Max(all(-1), hn::Min(one, hn::NegMulAdd(trial, slip, hn::Add(z, trial))));
  store(next, story.z);
  return hn::MulAdd(load(story.strength), next,
                    hn::MulAdd(load(story.elastic), drift, hn::Mul(load(story.dashpot), rate)));
}

// The wall cracks as the middle story does.
HWY_INLINE void kick_by_wall(std::vector<StoryLanes>& stories, const SharedLanes& shared,
                             const WallModes& wall) {
  Vector first = all(0);
  Vector second = all(0);
  for (std::size_t i = 1; i < stories.size(); ++i) {
    first = hn::MulAdd(all(wall.momentum[0][i - 1]), load(stories[i].position), first);
    second = hn::MulAdd(all(wall.momentum[1][i - 1]), load(stories[i].position), second);
  }
  first = hn::Mul(first, all(1 - wall.rest_ratio));
  second = hn::Mul(second, all(wall.second_ratio - wall.rest_ratio));
  const Vector scale = hn::Mul(load(shared.wall), load(stories[stories.size() / 2].softening));
  for (std::size_t i = 1; i < stories.size(); ++i) {
    Vector bent = hn::Mul(all(wall.rest_ratio), load(stories[i].position));
    bent = hn::MulAdd(all(wall.shape[0][i - 1]), first, bent);
    bent = hn::MulAdd(all(wall.shape[1][i - 1]), second, bent);
    store(hn::NegMulAdd(scale, bent, load(stories[i].velocity)), stories[i].velocity);
  }
}

HWY_INLINE void advance(std::vector<StoryLanes>& stories, const SharedLanes& shared,
                        const Shaking& shaking, std::size_t step) {
  const Vector step_s = all(shaking.step_s);
  const Vector ground_kick = all(shaking.step_s * shaking.ground_m_per_s2[step]);
  Vector shear_above = all(0);
  Vector bending_above = all(0);
  for (std::size_t i = stories.size() - 1; i > 0; --i) {
    StoryLanes& story = stories[i];
    const Vector middle = load(stories[i - 1].position);
    const Vector kink =
        hn::Sub(hn::Add(load(story.position), load(stories[i > 1 ? i - 2 : 0].position)),
                hn::Add(middle, middle));
    const Vector bending = hn::Mul(load(story.coupling), kink);
    const Vector shear = hn::Add(story_shear(story, stories[i - 1], shared, step_s),
                                 hn::Sub(bending, bending_above));
    bending_above = bending;
    const Vector coasting =
        hn::MulSub(load(story.velocity), load(shared.kept_velocity), ground_kick);
    store(hn::MulAdd(hn::Sub(shear_above, shear), load(story.step_over_mass), coasting),
          story.velocity);
    shear_above = shear;
  }
  if (!shaking.wall.shape[0].empty()) kick_by_wall(stories, shared, shaking.wall);
  for (const VelocityFeedback& feedback : shaking.tethers) {
    const float measured = feedback.velocity_m_per_s[step];
    if (std::isnan(measured)) continue;
    Lanes& velocity = stories[feedback.floor + 1].velocity;
    store(hn::MulAdd(all(feedback.pull), hn::Sub(all(measured), load(velocity)), load(velocity)),
          velocity);
  }
  for (std::size_t i = 1; i < stories.size(); ++i) {
    store(hn::MulAdd(load(stories[i].velocity), step_s, load(stories[i].position)),
          stories[i].position);
  }
}

}  // namespace

void shake_lanes(std::span<const HystereticBuilding> buildings, const Shaking& shaking,
                 std::span<const int> floors, float* displacement_m) {
  const std::size_t width = hn::Lanes(Tag());
  for (std::size_t first = 0; first < buildings.size(); first += width) {
    std::vector<StoryLanes> stories(buildings.front().stories.size() + 1);  // From the ground.
    SharedLanes shared{};
    for (std::size_t lane = 0; lane < width; ++lane) {
      set_lane(buildings[std::min(first + lane, buildings.size() - 1)], shaking.step_s, lane,
               stories, shared);
    }
    float* next = displacement_m + first;
    std::size_t step = 0;
    for (std::size_t output = shaking.outputs(); output > 0; --output) {
      for (const int floor : floors) {
        hn::StoreU(load(stories[floor + 1].position), Tag(), next);
        next += kLaneCount;
      }
      for (int i = 0; i < shaking.steps_per_output; ++i) advance(stories, shared, shaking, step++);
    }
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(shake_lanes);

void shake_batch(std::span<const HystereticBuilding> buildings, const Shaking& shaking,
                 std::span<const int> floors, std::vector<float>& displacement_m) {
  displacement_m.resize(shaking.outputs() * floors.size() * kLaneCount);
  HWY_DYNAMIC_DISPATCH(shake_lanes)(buildings, shaking, floors, displacement_m.data());
}

}  // namespace plumbline::estimators
#endif
