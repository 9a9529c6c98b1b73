#pragma once

#include <span>
#include <vector>

#include "estimators/drift/adaptive/filter_bank.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {

// Which member of a filter bank is right, block by block: a hidden Markov chain. A building either
// keeps its period, or is of the kind that softens. Then its period may jump up while it drifts
// far, and come part of the way back. The ground's spectrum may change at any time.
class PeriodTracker {
 public:
  // All that is known after one block. A state is a member, plus `members` if it softens.
  struct Belief {
    std::vector<float> probability;  // By state.
    double drift_ratio = 0;          // What allowed the period to move into this block.
    double loosened = 0;
  };

  struct Temper {
    // The filters' models are approximate, so their evidence counts for less than it claims.
    float trust = 1;
    // The chances of a jump in one block of strong shaking.
    double lengthening = 0;
    double shortening = 0;
    double failing_share = 0;  // Of the jumps up: those as large as when a story fails.
  };

  PeriodTracker(const FilterBank& bank, const Temper& temper);

  // `drift_ratio` is the building's mean drift in this block, roughly.
  void update(std::span<const float> log_likelihood, double drift_ratio);

  // Goes back to the prior, with the given weight.
  void forget(double share);

  const Belief& belief() const { return belief_; }
  int member_of(int state) const { return state % members_; }
  bool softens(int state) const { return state >= members_; }

  // Draws the state in the block of `earlier`, given the state in the next one.
  int draw_earlier(const Belief& earlier, const Belief& later, int state, Random& random) const;

 private:
  // The chance that the period moves by this many steps of the grid.
  double jump(int steps, bool softening, const Belief& into) const;
  double any_ground(std::span<const float> probability, int state) const;
  int ground_of(int state) const { return state / periods_ % grounds_; }

  Temper temper_;
  int members_;
  int periods_;
  int grounds_;
  std::vector<float> prior_;
  std::vector<double> ground_prior_;
  std::vector<double> longer_;  // How a jump's size is distributed, by steps.
  std::vector<double> shorter_;
  std::vector<float> mixed_;
  std::vector<float> kernel_;
  Belief belief_;
};

// An index drawn in proportion to its weight.
template <typename Weight>
int draw_index(int count, Random& random, Weight weight) {
  double total = 0;
  for (int i = 0; i < count; ++i) total += weight(i);
  double left = total * random.uniform();
  for (int i = 0; i < count - 1; ++i) {
    left -= weight(i);
    if (left < 0) return i;
  }
  return count - 1;
}

}  // namespace plumbline::estimators
