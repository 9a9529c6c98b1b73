#include "estimators/fit/follow_batch.h"

#include <algorithm>
#include <cmath>

#include "estimators/drift/bands.h"
#include "estimators/drift/system_chances.h"
#include "estimators/signal/simd_targets.h"
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "estimators/fit/follow_batch.cc"
#include <hwy/foreach_target.h>  // Must precede highway.h.
#include <hwy/highway.h>

// Highway only chooses the instruction set here. The compiler vectorises each_lane's loops for it.
// Lanes are copied and cleared in such loops too: otherwise it stores them in halves, and the next
// load of the whole stalls.
HWY_BEFORE_NAMESPACE();
namespace plumbline::estimators::HWY_NAMESPACE {  // NOLINT(readability-identifier-naming)
namespace {

// In pairs, so that the additions need not wait for each other.
float sum_of(const Lanes& v) {
  static_assert(kLaneCount == 8);
  return ((v[0] + v[4]) + (v[1] + v[5])) + ((v[2] + v[6]) + (v[3] + v[7]));
}

struct alignas(sizeof(Lanes)) StoryTrack {
  Lanes model{};  // The drift ratio before it is corrected,
  Lanes drift{};  // and after.
  // With the correction spread evenly. Shares that grow would give the floors a false acceleration.
  Lanes even{};
  Lanes model_peak{};
  Lanes share{};  // Of a span's correction.
  Lanes peak{};
  Lanes peak_bending{};
  Lanes smoothed{};  // Twice over, which leaves the drift that stays.
  Lanes lasting{};
  // Of the floor above.
  Lanes position_m{};
  Lanes step_m{};
  Lanes peak_velocity_m_per_s{};
  Lanes peak_acceleration_m_per_s2{};

  float height_m = 0;
  bool measured = false;
  bool bends = true;  // Basements and bearings have no wall of their own.
};

// Follows one batch of buildings through their response.
class Follower {
 public:
  Follower(const AxisSetup& setup, const Excitation& excitation, const Anchors& anchors,
           const Response& response, Random& random)
      : excitation_(excitation),
        anchors_(anchors),
        response_(response),
        fading_(static_cast<float>(excitation.step_s / setup.building.period_s())),
        tracks_(setup.building.stories()),
        slow_error_(excitation.sensors.size()) {
    for (std::size_t i = 0; i < tracks_.size(); ++i)
      tracks_[i].height_m = setup.building.heights_m[i];
    for (std::size_t i = 0; i < setup.systems.size(); ++i)
      tracks_[i].bends = is_fitted(setup.systems[i]);
    for (std::size_t i = 1; i < setup.levels.size(); ++i) {
      tracks_[setup.levels[i] - 1].measured = setup.levels[i] == setup.levels[i - 1] + 1;
    }
    for (Lanes& error : slow_error_) {
      for (int l = 0; l < kLaneCount; l += 2) error[l + 1] = -(error[l] = random.normal());
    }
  }

  void follow(std::size_t step, Rows& sum_m) {
    const Lanes* model = &response_.drift_ratio[step * tracks_.size()];
    for (StoryTrack& t : tracks_) {
      each_lane([&](int l) {
        t.even[l] = t.drift[l] = t.model[l] = (*model)[l];
        const float peak = t.model_peak[l] = larger(t.model_peak[l], std::abs(t.model[l]));
        t.share[l] = 1e-12F + peak * (1 + peak * static_cast<float>(1 / kTypicalYieldDriftRatio));
      });
      ++model;
    }
    int from = 0;
    float from_m = 0;
    for (std::size_t i = 0; i < excitation_.sensors.size(); ++i) {
      const float to_m = anchors_.displacement_m[i][step];
      if (step > 0 && std::isnan(to_m) != std::isnan(anchors_.displacement_m[i][step - 1])) {
        jump_step_ = step;
      }
      if (std::isnan(to_m)) continue;
      const int to = excitation_.sensors[i].level;
      make_up(std::span(tracks_).subspan(from, to - from), to_m - from_m,
              anchors_.deviation_m[i][step], slow_error_[i]);
      from = to;
      from_m = to_m;
    }
    note_story_peaks(step);
    note_floor_peaks(step, sum_m);
  }

  void append_to(Posterior& posterior, std::span<const Condition> conditions, bool is_last) const {
    DemandSamples& demand = posterior.demand;
    const auto append = [](std::vector<double>& draws, const Lanes& lanes) {
      draws.insert(draws.end(), lanes.begin(), lanes.end());
    };
    demand.velocity_m_per_s[0].resize(posterior.period_s.size() + kLaneCount,
                                      peak_ground_velocity_);
    for (std::size_t i = 0; i < tracks_.size(); ++i) {
      const StoryTrack& track = tracks_[i];
      append(demand.drift_ratio[i], track.peak);
      append(demand.acceleration_m_per_s2[i + 1], track.peak_acceleration_m_per_s2);
      append(demand.velocity_m_per_s[i + 1], track.peak_velocity_m_per_s);
      for (const Condition& condition : conditions) {
        posterior.stiffness_ratio[i].push_back(condition.stiffness_ratio[i]);
        posterior.damping_n_s_per_m[i].push_back(condition.dashpot_per_s[i]);
      }
      if (!is_last) continue;
      append(posterior.bending_ratio[i], track.peak_bending);
      for (const float lasting : track.lasting)
        demand.residual_drift_ratio[i].push_back(std::abs(lasting));
    }
    for (const Condition& condition : conditions) posterior.period_s.push_back(condition.period_s);
  }

  double model_peak_sum(std::size_t story) const { return sum_of(tracks_[story].model_peak); }

 private:
  static void make_up(std::span<StoryTrack> span, float measured_m, float deviation_m,
                      const Lanes& slow_error) {
    Lanes lacking_m;
    Lanes total_m;
    each_lane([&](int l) {
      lacking_m[l] = measured_m;
      total_m[l] = 0;
    });
    float height_m = 0;
    for (const StoryTrack& t : span) {
      height_m += t.height_m;
      each_lane([&](int l) {
        lacking_m[l] -= t.drift[l] * t.height_m;
        total_m[l] += t.share[l] * t.height_m;
      });
    }
    Lanes for_each_share{};
    each_lane([&](int l) {
      for_each_share[l] = (lacking_m[l] + deviation_m * slow_error[l]) / total_m[l];
    });
    const float per_height = 1 / height_m;
    for (StoryTrack& t : span) {
      each_lane([&](int l) {
        t.drift[l] += for_each_share[l] * t.share[l];
        t.even[l] += lacking_m[l] * per_height;
      });
    }
  }

  void note_story_peaks(std::size_t step) {
    const std::vector<RotationDrive>& rotations = excitation_.rotations;
    const bool is_rocking_measured = !rotations.empty() && rotations.front().level == 0;
    Lanes measured_rad;
    if (is_rocking_measured) measured_rad.fill(rotations.front().rotation_rad[step]);
    const Lanes& rocking_rad = is_rocking_measured ? measured_rad : response_.rocking_rad[step];
    const StoryTrack* below = nullptr;
    for (StoryTrack& t : tracks_) {
      // The floor below turns by the mean of its two stories' drifts, or with the foundation.
      // Between sensors, the correction would put a kink where there is none.
      const bool is_base = below == nullptr || !below->bends;
      const bool measured = is_base || (t.measured && below->measured);
      const Lanes& own = measured ? t.drift : t.model;
      const Lanes& lower = is_base ? rocking_rad : measured ? below->drift : below->model;
      const float share = !t.bends ? 0 : is_base ? 1 : 0.5F;
      each_lane([&](int l) {
        t.peak[l] = larger(t.peak[l], std::abs(t.drift[l]));
        t.peak_bending[l] = larger(t.peak_bending[l], share * std::abs(own[l] - lower[l]));
        t.smoothed[l] += fading_ * (t.drift[l] - t.smoothed[l]);
        t.lasting[l] += fading_ * (t.smoothed[l] - t.lasting[l]);
      });
      below = &t;
    }
    // Unless the rocking is measured, it may not excuse the base: a wall's moment grows downwards.
    if (is_rocking_measured || tracks_.size() < 2 || !tracks_[0].bends) return;
    Lanes& base = tracks_[0].peak_bending;
    each_lane([&](int l) { base[l] = larger(base[l], tracks_[1].peak_bending[l]); });
  }

  void note_floor_peaks(std::size_t step, Rows& sum_m) {
    // Differences across a jump of the correction are no motion of the building.
    const auto rate_hz = static_cast<float>(step < jump_step_ + 3 ? 0 : 1 / excitation_.step_s);
    const std::size_t before = std::max<std::size_t>(step, 1) - 1;
    const float ground = excitation_.ground_m_per_s2[before];
    const float ground_velocity = anchors_.ground_velocity_m_per_s[step];
    peak_ground_velocity_ = larger(peak_ground_velocity_, std::abs(ground_velocity));
    Lanes position_m;
    each_lane([&](int l) { position_m[l] = 0; });
    double lanes_m = 0;
    for (std::size_t i = 0; i < tracks_.size(); ++i) {
      StoryTrack& t = tracks_[i];
      each_lane([&](int l) {
        position_m[l] += t.even[l] * t.height_m;
        const float step_m = position_m[l] - t.position_m[l];
        const float acceleration = ground + (step_m - t.step_m[l]) * rate_hz * rate_hz;
        t.peak_acceleration_m_per_s2[l] =
            larger(t.peak_acceleration_m_per_s2[l], std::abs(acceleration));
        t.peak_velocity_m_per_s[l] =
            larger(t.peak_velocity_m_per_s[l], std::abs(ground_velocity + step_m * rate_hz));
        t.position_m[l] = position_m[l];
        t.step_m[l] = step_m;
      });
      lanes_m += sum_of(t.drift) * t.height_m;
      sum_m[i][step] += lanes_m;
    }
  }

  const Excitation& excitation_;
  const Anchors& anchors_;
  const Response& response_;
  float fading_;
  std::vector<StoryTrack> tracks_;
  std::vector<Lanes> slow_error_;  // By sensor, in standard deviations.
  float peak_ground_velocity_ = 0;
  // When the correction last jumped: from rest at the start, or as a sensor went out or came back.
  std::size_t jump_step_ = 0;
};

}  // namespace

HWY_FLATTEN void follow_lanes(const ReplaySetting& setting, const Response& response,
                              Random& random, ReplayedTrials& replay) {
  const std::span<const std::size_t> moments = setting.moments;
  Follower follower(setting.setup, setting.excitation, setting.anchors, response, random);
  for (std::size_t moment = 0, step = 0; moment < moments.size(); ++moment) {
    for (; step <= moments[moment]; ++step) follower.follow(step, replay.displacement_m);
    follower.append_to(replay.moments[moment], response.conditions[moment],
                       moment + 1 == moments.size());
  }
  for (std::size_t i = 0; i < replay.model_drift_ratio.size(); ++i) {
    replay.model_drift_ratio[i] += follower.model_peak_sum(i);
  }
}

}  // namespace plumbline::estimators::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plumbline::estimators {

HWY_EXPORT(follow_lanes);

void follow_batch(const ReplaySetting& setting, const Response& response, Random& random,
                  ReplayedTrials& replay) {
  HWY_DYNAMIC_DISPATCH(follow_lanes)(setting, response, random, replay);
}

}  // namespace plumbline::estimators
#endif
