#include "estimators/drift/adaptive/live_adaptive_kalman.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::estimators {
namespace {

// Until it has passed, one long pulse of the ground looks like a building that has softened, and a
// peak is never taken back: so trust is low. Jumps are frequent, or the period would lag.
constexpr PeriodTracker::Temper kTemper{
    .trust = 0.2F, .lengthening = 0.5, .shortening = 0.15, .failing_share = 0.5};

}  // namespace

LiveAdaptiveKalman::LiveAdaptiveKalman(const AxisSetup& setup)
    : setup_(setup),
      bank_(setup, FilterBank::Grid::kCoarse),
      tracker_(bank_, kTemper),
      peaks_(setup),
      spread_(one_level_spread(setup.building, setup.levels.back())),
      height_m_(std::reduce(setup.building.heights_m.begin(), setup.building.heights_m.end())),
      log_likelihood_(bank_.members()),
      displacement_m_(setup.building.stories()),
      acceleration_(setup.building.stories() + 1) {
  choose_members();
}

void LiveAdaptiveKalman::push(std::span<const double> acceleration) {
  if (bank_.push(acceleration)) {
    if (bank_.block_complete()) end_block();
    std::ranges::fill(displacement_m_, 0);
    std::ranges::fill(acceleration_, 0);
    for (auto member = chosen_.begin(); member != chosen_.end();) {
      const auto next = std::find_if(member, chosen_.end(), [&](int m) { return m != *member; });
      const double weight = static_cast<double>(next - member) / kChosen;
      bank_.add_displacement(*member, weight, displacement_m_);
      bank_.add_acceleration(*member, weight, acceleration_);
      member = next;
    }
    roof_m_ = std::max(roof_m_, std::abs(displacement_m_.back()));
  }
  for (std::size_t i = 0; i < acceleration.size(); ++i) {
    if (!std::isnan(acceleration[i])) acceleration_[setup_.levels[i]] = acceleration[i];
  }
  peaks_.push(displacement_m_, acceleration_);
}

void LiveAdaptiveKalman::end_block() {
  // What weak motion taught says little about the building in motion many times as strong, and
  // nothing is known for ever.
  constexpr double kFading = 0.97;
  constexpr double kAlwaysForgotten = 1e-4;
  const double power = bank_.block_power();
  if (power > 100 * loudest_power_) {
    tracker_.forget(1);
  } else {
    tracker_.forget(power > 4 * loudest_power_ ? 0.2 : kAlwaysForgotten);
  }
  if (power > 0) {
    loudest_power_ = std::max(power, kFading * loudest_power_);
    quietest_power_ = quietest_power_ > 0 ? std::min(power, quietest_power_ / kFading) : power;
  }
  // Only a stream that began in the quiet shows its noise.
  const double noise_power =
      loudest_power_ > 100 * quietest_power_ ? quietest_power_ : 0.1 * quietest_power_;
  bank_.end_block(9 * noise_power + 1e-3 * loudest_power_, log_likelihood_);
  tracker_.update(log_likelihood_, roof_m_ / height_m_);
  roof_m_ = 0;
  choose_members();
}

void LiveAdaptiveKalman::choose_members() {
  const std::vector<float>& probability = tracker_.belief().probability;
  const int members = bank_.members();
  double reached = 0, mean = 0, square = 0;
  int chosen = 0;
  // Evenly from the 40th to the 85th percentile of the period. Drift goes as its square, so the far
  // tail would rule a mean; and a filter without hindsight lags behind a period that grows.
  for (int period = 0; period < bank_.periods(); ++period) {
    const double before = reached;
    for (int member = period; member < members; member += bank_.periods()) {
      reached += probability[member] + probability[member + members];
      while (chosen < kChosen && reached > 0.4 + 0.45 * (chosen + 0.5) / kChosen)
        chosen_.at(chosen++) = member;
    }
    mean += (reached - before) * period;
    square += (reached - before) * period * period;
  }
  const double step = bank_.log_period_step();
  period_s_ = {bank_.period_s(0) * std::exp(step * mean),
               step * std::sqrt(std::max(0.0, square - mean * mean) + 1.0 / 12)};
  const double deviation =
      tracked_period_deviation(setup_.building, setup_.levels.back(), period_s_.log_deviation);
  std::ranges::fill(spread_.drift, deviation);
  peaks_.set_spread(spread_);
}

AxisEstimate LiveAdaptiveKalman::estimate(int draws) const {
  AxisEstimate estimate = peaks_.estimate(Method::kAdaptiveKalman, draws);
  estimate.state.period_s = lognormal_band(period_s_);
  if (setup_.levels.size() == 1) estimate.notices.push_back(one_level_notice());
  return estimate;
}

}  // namespace plumbline::estimators
