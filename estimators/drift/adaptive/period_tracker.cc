#include "estimators/drift/adaptive/period_tracker.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace plumbline::estimators {
namespace {

constexpr double kSofteningPrior = 0.4;
// Means of a jump in the period's logarithm.
constexpr double kMeanLengthening = 0.05;
constexpr double kMeanFailing = 0.2;
constexpr double kMeanShortening = 0.06;
constexpr double kCrackingDriftRatio = 0.002;  // Jumps are half as likely here as they can be.
constexpr double kGroundChange = 0.1;          // The chance in each block.
// No state is ever ruled out, and none turns subnormal.
constexpr float kLeastProbability = 1e-25F;

// A geometric distribution over 1 and more steps, with a mean of about `mean_steps`.
std::vector<double> jump_sizes(int periods, double mean_steps) {
  const double ratio = std::exp(-1 / mean_steps);
  std::vector<double> sizes(periods);
  for (int steps = 1; steps < periods; ++steps) {
    sizes[steps] = std::max(1e-8, (1 - ratio) * std::pow(ratio, steps - 1));
  }
  return sizes;
}

void normalise(std::span<float> probability) {
  const float total = std::accumulate(probability.begin(), probability.end(), 0.0F);
  for (float& value : probability) value = std::max(value / total, kLeastProbability);
}

}  // namespace

PeriodTracker::PeriodTracker(const FilterBank& bank, const Temper& temper)
    : temper_(temper),
      members_(bank.members()),
      periods_(bank.periods()),
      grounds_(bank.grounds()),
      prior_(2 * members_),
      ground_prior_(grounds_),
      longer_(jump_sizes(periods_, kMeanLengthening / bank.log_period_step())),
      shorter_(jump_sizes(periods_, kMeanShortening / bank.log_period_step())),
      mixed_(prior_.size()),
      kernel_(2 * periods_) {
  const std::vector<double> failing = jump_sizes(periods_, kMeanFailing / bank.log_period_step());
  for (int steps = 1; steps < periods_; ++steps) {
    longer_[steps] = std::lerp(longer_[steps], failing[steps], temper.failing_share);
  }
  for (int state = 0; state < 2 * members_; ++state) {
    prior_[state] =
        bank.prior(member_of(state)) * (softens(state) ? kSofteningPrior : 1 - kSofteningPrior);
  }
  normalise(prior_);
  for (int state = 0; state < 2 * members_; ++state)
    ground_prior_[ground_of(state)] += prior_[state];
  belief_.probability = prior_;
}

double PeriodTracker::jump(int steps, bool softening, const Belief& into) const {
  if (!softening) return steps == 0 ? 1 : 0;
  const double up =
      temper_.lengthening * into.drift_ratio / (into.drift_ratio + kCrackingDriftRatio);
  const double down = temper_.shortening * into.loosened / (into.loosened + kCrackingDriftRatio);
  if (steps == 0) return 1 - up - down;
  return steps > 0 ? up * longer_[steps] : down * shorter_[-steps];
}

// The probability of the state's building, whatever the ground.
double PeriodTracker::any_ground(std::span<const float> probability, int state) const {
  const int first = state - ground_of(state) * periods_;
  double sum = 0;
  for (int ground = 0; ground < grounds_; ++ground) sum += probability[first + ground * periods_];
  return sum;
}

void PeriodTracker::update(std::span<const float> log_likelihood, double drift_ratio) {
  std::vector<float>& probability = belief_.probability;
  belief_.drift_ratio = drift_ratio;
  belief_.loosened = std::max(drift_ratio, 0.8 * belief_.loosened + 1e-30);
  for (int building = 0; building < 2 * members_; building += grounds_ * periods_) {
    for (int first = building; first < building + periods_; ++first) {
      const double changing = kGroundChange * any_ground(probability, first);
      for (int ground = 0; ground < grounds_; ++ground) {
        const int state = first + ground * periods_;
        mixed_[state] = (1 - kGroundChange) * probability[state] + changing * ground_prior_[ground];
      }
    }
  }

  std::copy_n(mixed_.begin(), members_, probability.begin());
  std::fill_n(probability.begin() + members_, members_, 0);
  for (int steps = 1 - periods_; steps < periods_; ++steps) {
    kernel_[periods_ + steps] = jump(steps, true, belief_);
  }
  const float negligible = 1e-12F * *std::max_element(mixed_.begin() + members_, mixed_.end());
  for (int row = members_; row < 2 * members_; row += periods_) {
    for (int from = 0; from < periods_; ++from) {
      const float weight = mixed_[row + from];
      if (weight < std::max(negligible, 10 * kLeastProbability)) continue;
      for (int to = 0; to < periods_; ++to)
        probability[row + to] += weight * kernel_[periods_ + to - from];
    }
  }

  const float best = std::ranges::max(log_likelihood);
  for (int member = 0; member < members_; ++member) {
    const float factor = std::exp(std::max(-25.F, temper_.trust * (log_likelihood[member] - best)));
    for (const int state : {member, member + members_}) {
      probability[state] = std::max(probability[state], kLeastProbability) * factor;
    }
  }
  normalise(probability);
}

void PeriodTracker::forget(double share) {
  for (std::size_t state = 0; state < prior_.size(); ++state) {
    belief_.probability[state] = (1 - share) * belief_.probability[state] + share * prior_[state];
  }
  if (share == 1) belief_.loosened = 0;
}

int PeriodTracker::draw_earlier(const Belief& earlier, const Belief& later, int state,
                                Random& random) const {
  const std::vector<float>& probability = earlier.probability;
  const double arrival = kGroundChange * ground_prior_[ground_of(state)];
  const int period = state % periods_;
  const int row = state - period;
  if (softens(state)) {
    state =
        row + draw_index(periods_, random, [&](int from) {
          return jump(period - from, true, later) * ((1 - kGroundChange) * probability[row + from] +
                                                     arrival * any_ground(probability, row + from));
        });
  }
  const int first = state - ground_of(state) * periods_;
  return first + periods_ * draw_index(grounds_, random, [&](int ground) {
                   const int from = first + ground * periods_;
                   return probability[from] * (arrival + (from == state ? 1 - kGroundChange : 0));
                 });
}

}  // namespace plumbline::estimators
