#include "server/loss/posterior_demands.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/axis_names.h"
#include "estimators/loss/loss_model.h"
#include "estimators/signal/random.h"

namespace plumbline::server {
namespace {

using estimators::AxisEstimate;
using estimators::BuildingDemands;
using estimators::BuildingEstimate;
using estimators::Demand;
using estimators::kAxisCount;
using Draws = std::vector<std::vector<double>>;

constexpr std::array kDemands = {Demand::kDrift, Demand::kAcceleration, Demand::kVelocity};
// A judgement: nine times in ten, one axis responds within a factor of two of the other.
constexpr double kOtherAxisDispersion = 0.42;

const AxisEstimate* find_axis(const BuildingEstimate& estimate, int axis) {
  const auto found = std::ranges::find(estimate, axis, &AxisEstimate::axis);
  return found == estimate.end() ? nullptr : &*found;
}

bool is_usable(const std::vector<double>& draws) {
  return !draws.empty() &&
         std::ranges::all_of(draws, [](double peak) { return peak >= 0 && std::isfinite(peak); });
}

// A draw has one factor for all its stories and demands, so the stream starts again for each list.
void raise_to_stand_in(const Draws& other, std::uint64_t seed, Draws& own) {
  constexpr std::uint64_t kStream = 0x4c41'0000;
  own.resize(other.size());
  for (std::size_t place = 0; place < other.size(); ++place) {
    estimators::Random random(seed, kStream);
    if (own[place].empty()) own[place].resize(other[place].size());
    for (std::size_t i = 0; i < own[place].size(); ++i) {
      const double peak = other[place][i % other[place].size()];
      own[place][i] = std::max(own[place][i], peak * random.lognormal(1, kOtherAxisDispersion));
    }
  }
}

// Residual drift must stay with the peaks of its own draw. Where it cannot be raised as they were,
// it is dropped, and the raised peaks give it.
void raise_residual_to_stand_in(const estimators::DemandSamples& other, bool has_own_peaks,
                                std::uint64_t seed, Draws& own) {
  if (other.residual_drift_ratio.empty() || (has_own_peaks && own.empty())) {
    own.clear();
  } else {
    raise_to_stand_in(other.residual_drift_ratio, seed, own);
  }
}

void scale_residual(const std::vector<double>& peaks, double share, std::vector<double>& residual) {
  for (std::size_t i = 0; i < residual.size(); ++i) {
    residual[i] = std::max(0.0, residual[i] - (1 - share) * peaks[i % peaks.size()]);
  }
}

double peak_of(const estimators::AxisState& state, Demand demand, std::size_t place) {
  if (demand == Demand::kDrift) {
    return place < state.stories.size() ? state.stories[place].peak_drift_ratio.value : 0;
  }
  if (place >= state.levels.size()) return 0;
  const estimators::LevelEstimate& level = state.levels[place];
  return demand == Demand::kVelocity ? level.peak_velocity_m_per_s.value
                                     : level.peak_acceleration_m_per_s2.value;
}

double peak_share(const AxisEstimate& axis, Demand demand, std::size_t place, double time_s) {
  constexpr double kRoundingS = 1e-3;
  if (!axis.history) return 1;
  const auto& timeline = axis.history->timeline;
  const auto then =
      std::ranges::lower_bound(timeline, time_s - kRoundingS, {}, &estimators::AxisState::time_s);
  if (then == timeline.end()) return 1;
  const double share = peak_of(*then, demand, place) / peak_of(timeline.back(), demand, place);
  return share >= 0 && share < 1 ? share : 1;
}

}  // namespace

BuildingDemands observed_demands(const BuildingEstimate& estimate, std::size_t stories) {
  BuildingDemands demands;
  for (const AxisEstimate& axis : estimate) {
    for (const Demand demand : kDemands) {
      const Draws& draws = draws_of(axis.samples, demand);
      const std::size_t places = stories + (demand == Demand::kDrift ? 0 : 1);
      if (draws.size() == places && std::ranges::all_of(draws, is_usable)) {
        draws_of(demands[axis.axis], demand) = draws;
      }
    }
    const Draws& residual = axis.samples.residual_drift_ratio;
    if (residual.size() == demands[axis.axis].drift_ratio.size() &&
        std::ranges::all_of(residual, is_usable)) {
      demands[axis.axis].residual_drift_ratio = residual;
    }
  }
  return demands;
}

DemandGaps fill_gaps(const BuildingEstimate& estimate, std::uint64_t seed,
                     BuildingDemands& demands) {
  const BuildingDemands observed = demands;
  const auto is_reliable = [&](int axis) {
    return !observed[axis].drift_ratio.empty() && find_axis(estimate, axis)->reliable;
  };
  DemandGaps gaps;
  for (int axis = 0; axis < kAxisCount; ++axis) {
    const int other = 1 - axis;
    const bool raised = !is_reliable(axis) && is_reliable(other);
    for (const Demand demand : kDemands) {
      Draws& own = draws_of(demands[axis], demand);
      const Draws& stand_in = draws_of(observed[other], demand);
      if (!stand_in.empty() && (own.empty() || raised)) raise_to_stand_in(stand_in, seed, own);
    }
    const bool has_own_peaks = !observed[axis].drift_ratio.empty();
    if (raised || !has_own_peaks) {
      raise_residual_to_stand_in(observed[other], has_own_peaks, seed,
                                 demands[axis].residual_drift_ratio);
    }
    gaps.residual_drawn[axis] = !demands[axis].residual_drift_ratio.empty();
    if (is_reliable(axis) || demands[axis].drift_ratio.empty()) continue;
    if (!has_own_peaks) {
      gaps.assumed[axis] = true;
      gaps.notices.push_back(
          {"axis_assumed",
           fmt::format("Nothing was measured along {}, so it is taken to have moved as {} did, "
                       "within a factor of about two.",
                       kAxisNames[axis], kAxisNames[other])});
    } else {
      gaps.lower_bound = true;
      gaps.notices.push_back(
          {"axis_unreliable",
           fmt::format(
               "The data along {} cannot show that drift stayed small, so the damage may "
               "be greater.{}",
               kAxisNames[axis],
               raised ? " It is taken to have moved at least about as the other axis did." : "")});
    }
  }
  return gaps;
}

std::vector<double> peak_shares(const BuildingEstimate& final, const BuildingDemands& observed,
                                double time_s) {
  std::vector<double> shares;
  for (int axis = 0; axis < kAxisCount; ++axis) {
    for (const Demand demand : kDemands) {
      for (std::size_t place = 0; place < draws_of(observed[axis], demand).size(); ++place) {
        shares.push_back(peak_share(*find_axis(final, axis), demand, place, time_s));
      }
    }
  }
  return shares;
}

BuildingDemands scaled_demands(BuildingDemands observed, const std::vector<double>& shares) {
  auto share = shares.begin();
  for (estimators::DemandSamples& axis : observed) {
    // An axis's first shares are those of its drift.
    for (int story = 0; story < std::ssize(axis.residual_drift_ratio); ++story) {
      scale_residual(axis.drift_ratio[story], share[story], axis.residual_drift_ratio[story]);
    }
    for (const Demand demand : kDemands) {
      for (std::vector<double>& draws : draws_of(axis, demand)) {
        for (double& peak : draws) peak *= *share;
        ++share;
      }
    }
  }
  return observed;
}

}  // namespace plumbline::server
