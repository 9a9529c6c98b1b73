#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "estimators/loss/prepared_assembly.h"
#include "estimators/signal/random.h"

// Damages and prices one assembly in many realizations side by side. The loops over them have a
// fixed length and no branches, so the compiler vectorises them.

namespace plumbline::estimators {

inline constexpr std::size_t kBatchSize = 32;
using Batch = std::array<double, kBatchSize>;

struct StoryBatch {
  // Of the flat cost, which is at full prices: its exact moments given the demands, and an outcome.
  Batch mean{};
  Batch variance{};
  Batch flat_cost{};
  Batch cost{};  // The same outcome at bulk prices.
};

// One group, and its sums over the realizations so far.
struct GroupRun {
  std::size_t index = 0;  // In the inventory.
  int story = 1;
  int blocks = 1;
  double quantity = 0;
  const Batch* log_demands = nullptr;   // By batch.
  std::vector<double> exceedance_sums;  // By damage state, then a zero.
  double cost_sum = 0;
  double flat_cost_sum = 0;
};

// Holds only working space.
class AssemblyBatch {
 public:
  // Adds all the groups of an assembly, which share its bulk prices, to their stories. The batch's
  // first `count` realizations are real, and the rest is padding.
  void add(const PreparedAssembly& assembly, std::span<GroupRun> groups, std::size_t batch,
           std::size_t count, Random& random, std::span<StoryBatch> stories);

 private:
  using Counts = std::array<std::int32_t, kBatchSize>;

  void add_moments(std::span<const PreparedPrice> prices, const GroupRun& group,
                   StoryBatch& story) const;
  void count_few_blocks(int blocks, Random& random);
  void count_many_blocks(int blocks, Random& random);

  // By damage state. The first two are of that state or a worse one, and end in zeros.
  std::vector<Batch> exceedance_;
  std::vector<Counts> reached_;
  std::vector<Batch> damaged_units_;
  std::vector<Batch> prices_;
  std::vector<Batch> priced_units_;  // Damaged units times Z, by group and then state.
};

}  // namespace plumbline::estimators
