// shake_fishbones, of fishbone.h: one building to each SIMD lane.

#include <algorithm>
#include <cmath>
#include <utility>

#include "estimators/fishbone/fishbone.h"
#include "estimators/signal/gravity.h"

#define PLUMBLINE_WIDE_VECTORS
#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/fishbone/shake_fishbones.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<float, kMostShaken>;
using Vector = hn::Vec<Tag>;

// Stability needs a quarter of the steepest slope, and pinching makes that 9/8 of the initial one.
constexpr double kImplicitShare = 0.29;

HWY_INLINE Vector all(float value) {
  return hn::Set(Tag(), value);
}

// One number for each building.
struct alignas(sizeof(Vector)) Packed {
  std::array<float, hn::MaxLanes(Tag())> lanes{};

  HWY_INLINE Vector operator()() const { return hn::Load(Tag(), lanes.data()); }
  HWY_INLINE Vector set(Vector value) {
    hn::Store(value, Tag(), lanes.data());
    return value;
  }
  float& operator[](std::size_t lane) { return lanes[lane]; }
};

struct PackedLaw {
  Packed strength_loss, pinching, sharpness, uncracked, onset, degradation, recovery, kept;
};

struct PackedSpring {
  Packed elastic, hysteretic, centring, dashpot, per_yield, per_wear;
  Packed z, ductility, recent_ductility, softening;
};

struct PackedFloor {
  PackedSpring shear, hinge;
  Packed mass, per_pivot, below, under, continuous, tilt_own, tilt_next;
  // The story's drift ratio, what the last step added to it and to the floor's position, and how
  // much more this step adds. `change` holds the floor's load until the equations are solved.
  Packed drift, drift_step, step, change;
  float per_height = 0;
};

struct PackedSensor {
  Packed velocity, sum, tilt;
};

void pack(const Spring& from, double dashpot_share, std::size_t lane, PackedSpring& to) {
  const double strength = from.stiffness * (1 - from.hardening) * from.yield_rad;
  to.elastic[lane] = from.stiffness * from.hardening;
  to.hysteretic[lane] = strength * (1 - from.centring);
  to.centring[lane] = strength * from.centring;
  to.dashpot[lane] = from.stiffness * dashpot_share;
  to.per_yield[lane] = 1 / from.yield_rad;
  to.per_wear[lane] = from.wears ? 1 / from.yield_rad : 0;
  to.softening[lane] = 1;
}

HWY_INLINE Vector within_one(Vector value) {
  return hn::Max(all(-1), hn::Min(all(1), value));
}

// A spring's state at this step, as far as its deformation alone decides it.
struct Wear {
  Vector deformation, softening;
  Vector reach;  // The deformation over its largest so far.
};

HWY_INLINE Wear wear(PackedSpring& spring, const PackedLaw& law, Vector deformation) {
  // The small terms here and below keep powers of m and z clear of slow subnormal numbers.
  const Vector now = hn::Abs(deformation) * spring.per_wear() + all(1e-9F);
  const Vector ever = spring.ductility.set(hn::Max(spring.ductility(), now));
  const Vector recent =
      spring.recent_ductility.set(hn::Max(spring.recent_ductility() * law.kept(), now));
  const Vector m = hn::MulAdd(law.recovery(), recent - ever, ever);
  const Vector grown = all(1) + m;
  const Vector softening =
      spring.softening.set(grown * hn::MulAdd(m, law.uncracked(), law.onset()) /
                           (hn::MulAdd(m * m, law.degradation(), grown) * (m + law.onset())));
  return {deformation, softening, now / ever};
}

HWY_INLINE Vector moment_of(PackedSpring& spring, const PackedLaw& law, const Wear& worn,
                            Vector step) {
  const auto [deformation, softening, reach] = worn;
  const Vector z = spring.z();
  const Vector z2 = hn::MulAdd(z, z, all(1e-6F));
  const Vector z4 = z2 * z2;
  const Vector slip = hn::IfThenElseZero(hn::Gt(z * step, all(0)),
                                         hn::MulAdd(law.sharpness(), hn::MulSub(z4, z4, z2), z2));
  const Vector slope = spring.per_yield() * softening;
  const Vector next = spring.z.set(within_one(hn::MulAdd(step * slope, all(1) - slip, z)));
  const Vector yielding =
      hn::MulAdd(spring.hysteretic(), next, spring.centring() * within_one(deformation * slope));
  const Vector lost = all(1) - softening;
  const Vector slack = law.pinching() * hn::NegMulAdd(reach, reach, all(1));
  const Vector kept =
      hn::NegMulAdd(law.strength_loss(), lost, all(1)) * hn::NegMulAdd(slack, lost, all(1));
  return hn::MulAdd(kept, yielding,
                    hn::MulAdd(spring.elastic(), deformation, spring.dashpot() * step));
}

class Batch {
 public:
  // Holds the buildings from `first` on, as many as a vector has lanes.
  Batch(std::span<const Fishbone> buildings, std::size_t first, const Excitation& excitation,
        std::span<Response> responses)
      : excitation_(excitation),
        responses_(responses.subspan(first / kLaneCount)),
        first_(first),
        floors_(buildings.front().stories.size() + 2),
        sensors_(excitation.sensors.size()) {
    for (std::size_t lane = 0; lane < hn::Lanes(Tag()); ++lane) {
      pack_building(buildings[std::min(first + lane, buildings.size() - 1)], lane);
    }
  }

  HWY_INLINE void run(const ResponseRequest& request, std::vector<Softening>& softening) {
    const std::size_t stories = floors_.size() - 2;
    std::size_t moment = 0;
    for (std::size_t step = 0; step < excitation_.steps(); ++step) {
      load_sensors(step);
      eliminate(all(excitation_.ground_m_per_s2[step]));
      note_rotations(step);
      if (request.stories) {
        for (std::size_t i = 0; i < stories; ++i) {
          put(floors_[i + 1].drift(), &Response::drift_ratio, step * stories + i);
        }
        for (std::size_t i = 0; i < sensors_.size(); ++i) {
          put(sensors_[i].tilt(), &Response::tilt_rad, step * sensors_.size() + i);
        }
        put(rocking_(), &Response::rocking_rad, step);
      }
      advance(step);
      for (; moment < request.moments.size() && request.moments[moment] == step; ++moment) {
        for (std::size_t i = 0; i < stories; ++i) {
          hn::StoreU(floors_[i + 1].shear.softening(), Tag(), &softening[moment].shear[i][first_]);
          hn::StoreU(floors_[i + 1].hinge.softening(), Tag(), &softening[moment].hinge[i][first_]);
        }
      }
    }
  }

 private:
  void pack_building(const Fishbone& building, std::size_t lane) {
    const double dt = excitation_.step_s;
    const SpringLaw& law = building.law;
    law_.strength_loss[lane] = law.strength_loss;
    law_.pinching[lane] = law.pinching;
    law_.sharpness[lane] = law.sharpness;
    law_.uncracked[lane] = 1 - law.cracking;
    law_.onset[lane] = law.cracking_onset;
    law_.degradation[lane] = law.degradation;
    law_.recovery[lane] = law.recovery;
    law_.kept[lane] = 1 - law.recovery_per_s * dt;
    drag_[lane] = building.mass_damping_per_s / dt;
    rocking_flexibility_[lane] = building.rocking_flexibility;
    ground_tilt_[lane] = building.ground_tilt;

    std::vector<double> diagonal;
    diagonal.reserve(building.stories.size());
    for (const FishboneStory& story : building.stories) {
      diagonal.push_back(story.mass * (1 / dt + building.mass_damping_per_s / 2) / dt);
    }
    for (const SensorDrive& sensor : excitation_.sensors) {
      diagonal[sensor.level - 1] += sensor.damper_per_s / dt;
    }
    const double dashpot_share = building.stiffness_damping_s / dt;
    const BandedFactors factors = factorise(building, diagonal, kImplicitShare + dashpot_share / 2);
    for (std::size_t i = 0; i < diagonal.size(); ++i) {
      const FishboneStory& story = building.stories[i];
      PackedFloor& floor = floors_[i + 1];
      pack(story.shear, dashpot_share, lane, floor.shear);
      pack(story.hinge, dashpot_share, lane, floor.hinge);
      floor.per_height = 1 / story.height_m;
      floor.mass[lane] = story.mass;
      floor.continuous[lane] = story.continuous ? 1 : 0;
      floor.tilt_own[lane] = story.tilt_own;
      floor.tilt_next[lane] = story.tilt_next;
      floor.per_pivot[lane] = 1 / factors.rows[i].pivot;
      floor.below[lane] = factors.rows[i].below;
      floor.under[lane] = factors.rows[i].under;
    }
  }

  HWY_INLINE void put(Vector value, std::vector<Lanes> Response::* series, std::size_t at) const {
#if HWY_MAX_BYTES > 32
    const hn::Half<Tag> half;
    hn::StoreU(hn::LowerHalf(half, value), half, (responses_[0].*series)[at].data());
    if (responses_.size() == 1) return;
    hn::StoreU(hn::UpperHalf(half, value), half, (responses_[1].*series)[at].data());
#else
    hn::StoreU(value, Tag(), &(responses_[0].*series)[at][first_ % kLaneCount]);
#endif
  }

  HWY_INLINE Vector tilt_of(int level) const {
    const PackedFloor& floor = floors_[level];
    return floor.tilt_own() * floor.drift() + floor.tilt_next() * floors_[level + 1].drift();
  }

  // A sensor reads its floor's acceleration less gravity times its tilt. This advances each one's
  // filter by all but the acceleration, which is not known yet, and loads its floor with the
  // damper.
  HWY_INLINE void load_sensors(std::size_t step) {
    const Vector gravity_step = all(kGravityMPerS2 * excitation_.step_s);
    for (std::size_t i = 0; i < sensors_.size(); ++i) {
      PackedSensor& sensor = sensors_[i];
      const SensorDrive& drive = excitation_.sensors[i];
      const Vector tilt = sensor.tilt.set(tilt_of(drive.level) - ground_tilt_() * rocking_());
      const Vector coasting =
          sensor.velocity.set(sensor.velocity() * all(1 - excitation_.filter.damping) -
                              sensor.sum() * all(excitation_.filter.spring) - gravity_step * tilt);
      const float measured = drive.velocity_m_per_s[step];
      loads_[i].set(std::isnan(measured) ? all(0)
                                         : all(drive.damper_per_s) * (all(measured) - coasting));
    }
  }

  struct FloorWear {
    Wear shear, hinge;
  };

  HWY_INLINE FloorWear wear_floor(std::size_t level) {
    PackedFloor& floor = floors_[level];
    const Vector kink = floor.drift() - floor.continuous() * floors_[level - 1].drift();
    return {wear(floor.shear, law_, floor.drift()), wear(floor.hinge, law_, kink)};
  }

  // From the roof down: each floor's load, less what the floors above it took. A spring's law is a
  // long chain of dependent operations, so each floor's divisions start a turn early, and run while
  // the floor above is finished.
  HWY_INLINE void eliminate(Vector ground) {
    Vector shear_above = all(0);
    Vector hinge_above = all(0);
    Vector hinge = all(0);
    Vector passed_on = all(0);
    Vector passed_further = all(0);
    std::size_t sensor = sensors_.size();
    FloorWear next = wear_floor(floors_.size() - 2);
    for (std::size_t level = floors_.size() - 2; level > 0; --level) {
      PackedFloor& floor = floors_[level];
      const FloorWear own = next;
      if (level > 1) next = wear_floor(level - 1);
      hinge = moment_of(floor.hinge, law_, own.hinge,
                        floor.drift_step() - floor.continuous() * floors_[level - 1].drift_step());
      const Vector shear =
          all(floor.per_height) *
          (moment_of(floor.shear, law_, own.shear, floor.drift_step()) + (hinge - hinge_above));
      Vector load = shear_above - shear - floor.mass() * hn::MulAdd(drag_(), floor.step(), ground);
      if (sensor > 0 && std::cmp_equal(excitation_.sensors[sensor - 1].level, level)) {
        load = load + loads_[--sensor]();
      }
      load = floor.change.set(load - passed_on);
      passed_on = hn::MulAdd(floor.below(), load, passed_further);
      passed_further = floor.under() * load;
      shear_above = shear;
      hinge_above = hinge * floor.continuous();
    }
    rocking_.set(hinge * rocking_flexibility_());
  }

  HWY_INLINE void note_rotations(std::size_t step) const {
    const std::size_t count = excitation_.rotations.size();
    for (std::size_t i = 0; i < count; ++i) {
      const int level = excitation_.rotations[i].level;
      put(level == 0 ? rocking_() : tilt_of(level), &Response::rotation_rad, step * count + i);
    }
  }

  // From the ground up: solves for each floor's change of step, and takes the step.
  HWY_INLINE void advance(std::size_t step) {
    Vector below = all(0);
    Vector under = all(0);
    for (std::size_t level = 1; level + 1 < floors_.size(); ++level) {
      PackedFloor& floor = floors_[level];
      const Vector change = floor.change.set(hn::NegMulAdd(
          floor.below(), below, floor.change() * floor.per_pivot() - floor.under() * under));
      const Vector taken = floor.step.set(floor.step() + change);
      floor.drift.set(floor.drift() + floor.drift_step.set((taken - floors_[level - 1].step()) *
                                                           all(floor.per_height)));
      under = below;
      below = change;
    }
    const Vector rate_hz = all(1 / excitation_.step_s);
    for (std::size_t i = 0; i < sensors_.size(); ++i) {
      PackedSensor& sensor = sensors_[i];
      const Vector change = floors_[excitation_.sensors[i].level].change();
      const Vector velocity = sensor.velocity.set(hn::MulAdd(change, rate_hz, sensor.velocity()));
      sensor.sum.set(sensor.sum() + velocity);
      put(velocity, &Response::velocity_m_per_s, step * sensors_.size() + i);
    }
  }

  PackedLaw law_;
  Packed drag_, rocking_flexibility_, ground_tilt_, rocking_;
  const Excitation& excitation_;
  std::span<Response> responses_;  // From the one that has the first building.
  std::size_t first_;
  std::vector<PackedFloor> floors_;  // By level. The ground and one above the roof stay at rest.
  std::vector<PackedSensor> sensors_;
  std::vector<Packed> loads_{sensors_.size()};
};

}  // namespace

void shake_vectors(std::span<const Fishbone> buildings, const Excitation& excitation,
                   const ResponseRequest& request, std::span<Response> responses,
                   std::vector<Softening>& softening) {
  for (std::size_t first = 0; first < responses.size() * kLaneCount; first += hn::Lanes(Tag())) {
    Batch(buildings, first, excitation, responses).run(request, softening);
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(shake_vectors);

std::vector<Softening> shake_fishbones(std::span<const Fishbone> buildings,
                                       const Excitation& excitation, const ResponseRequest& request,
                                       std::span<Response> responses) {
  const std::size_t steps = excitation.steps();
  const std::size_t stories = buildings.front().stories.size();
  responses = responses.first((buildings.size() + kLaneCount - 1) / kLaneCount);
  for (Response& response : responses) {
    response.velocity_m_per_s.resize(steps * excitation.sensors.size());
    response.rotation_rad.resize(steps * excitation.rotations.size());
    if (!request.stories) continue;
    response.drift_ratio.resize(steps * stories);
    response.tilt_rad.resize(steps * excitation.sensors.size());
    response.rocking_rad.resize(steps);
  }
  const std::vector<std::array<float, kMostShaken>> by_story(stories);
  std::vector softening(request.moments.size(), Softening{by_story, by_story});
  HWY_DYNAMIC_DISPATCH(shake_vectors)(buildings, excitation, request, responses, softening);
  return softening;
}

}  // namespace plumbline::estimators
#endif
