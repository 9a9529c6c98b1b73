#include "estimators/loss/assembly_batch.h"

#include <algorithm>
#include <bit>
#include <numeric>
#include <type_traits>

#include "estimators/loss/distributions.h"

namespace plumbline::estimators {
namespace {

constexpr int kFewBlocks = 32;

static_assert(kBatchSize <= PreparedPrice::kLongestRun);

void add_to(Batch& __restrict sum, const Batch& __restrict values) {
  for (std::size_t i = 0; i < kBatchSize; ++i) sum[i] += values[i];
}

double sum_of(const Batch& values) {
  std::array<double, kBatchSize / 4> parts;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    parts[i] = (values[i] + values[i + parts.size()]) +
               (values[i + 2 * parts.size()] + values[i + 3 * parts.size()]);
  }
  return std::reduce(parts.begin(), parts.end());
}

double sum_of(const Batch& values, std::size_t count) {
  return count == kBatchSize ? sum_of(values) : std::reduce(values.begin(), values.begin() + count);
}

// Tells `visit` at compile time whether the state is the first, so that it can start its sums
// there: zeroing a batch takes as long as a pass over it.
template <typename Visit>
[[gnu::always_inline]] inline void for_each_state(std::size_t states, const Visit& visit) {
  visit(0, std::true_type());
  for (std::size_t s = 1; s < states; ++s) visit(s, std::false_type());
}

}  // namespace

void AssemblyBatch::add(const PreparedAssembly& assembly, std::span<GroupRun> groups,
                        std::size_t batch, std::size_t count, Random& random,
                        std::span<StoryBatch> stories) {
  const auto prices = assembly.prices();
  const std::size_t states = prices.size();
  exceedance_.assign(states + 1, {});
  reached_.assign(states + 1, {});
  damaged_units_.assign(states, {});
  prices_.resize(states);
  priced_units_.resize(std::max(priced_units_.size(), groups.size() * states));

  auto priced = priced_units_.begin();
  for (GroupRun& group : groups) {
    assembly.write_exceedance(group.log_demands[batch], std::span(exceedance_));
    add_moments(prices, group, stories[group.story - 1]);
    if (group.blocks <= kFewBlocks) {
      count_few_blocks(group.blocks, random);
    } else {
      count_many_blocks(group.blocks, random);
    }
    const double block_quantity = group.quantity / group.blocks;
    for (std::size_t s = 0; s < states; ++s, ++priced) {
      group.exceedance_sums[s] += sum_of(exceedance_[s], count);
      const float* factors = prices[s].draw_factors(random);
      Batch units;
      for (std::size_t i = 0; i < kBatchSize; ++i) {
        units[i] = (reached_[s][i] - reached_[s + 1][i]) * block_quantity;
      }
      add_to(damaged_units_[s], units);
      for (std::size_t i = 0; i < kBatchSize; ++i) (*priced)[i] = units[i] * factors[i];
    }
  }

  for (std::size_t s = 0; s < states; ++s) {
    for (std::size_t i = 0; i < kBatchSize; ++i) {
      prices_[s][i] = prices[s].price_at(damaged_units_[s][i]);
    }
  }
  priced = priced_units_.begin();
  for (GroupRun& group : groups) {
    Batch cost;
    Batch flat_cost;
    for_each_state(states, [&](std::size_t s, auto first) {
      for (std::size_t i = 0; i < kBatchSize; ++i) {
        cost[i] = (first ? 0 : cost[i]) + priced[s][i] * prices_[s][i];
        flat_cost[i] = (first ? 0 : flat_cost[i]) + priced[s][i] * prices[s].price;
      }
    });
    priced += states;
    group.cost_sum += sum_of(cost);
    group.flat_cost_sum += sum_of(flat_cost);
    add_to(stories[group.story - 1].cost, cost);
    add_to(stories[group.story - 1].flat_cost, flat_cost);
  }
}

// With q units in n blocks, state chances p, and unit costs of mean m and variance v that the
// blocks in one state share:
//   mean = q sum(p m)
//   variance = q^2 / n (sum(p (v + m^2)) + (n - 1) sum(p^2 v) - sum(p m)^2)
void AssemblyBatch::add_moments(std::span<const PreparedPrice> prices, const GroupRun& group,
                                StoryBatch& story) const {
  Batch mean;
  Batch square;
  for_each_state(prices.size(), [&](std::size_t s, auto first) {
    const double m = prices[s].mean;
    const double alone = prices[s].variance + m * m;
    const double shared = prices[s].variance * (group.blocks - 1);
    for (std::size_t i = 0; i < kBatchSize; ++i) {
      const double p = exceedance_[s][i] - exceedance_[s + 1][i];
      mean[i] = (first ? 0 : mean[i]) + p * m;
      square[i] = (first ? 0 : square[i]) + p * (alone + p * shared);
    }
  });
  const double q = group.quantity;
  const double scale = q * q / group.blocks;
  for (std::size_t i = 0; i < kBatchSize; ++i) {
    story.mean[i] += q * mean[i];
    story.variance[i] += scale * (square[i] - mean[i] * mean[i]);
  }
}

// Each block gets a 15-bit random number. Eight of those fit one register.
void AssemblyBatch::count_few_blocks(int blocks, Random& random) {
  constexpr int kLevels = 0x8000;
  constexpr std::uint64_t kWithoutSigns = 0x7fff'7fff'7fff'7fff;
  using Numbers = std::array<std::int16_t, kBatchSize>;
  std::array<Numbers, kFewBlocks> numbers;
  for (int block = 0; block < blocks; ++block) {
    std::array<std::uint64_t, kBatchSize / 4> words;
    for (std::uint64_t& word : words) word = random.bits() & kWithoutSigns;
    numbers[block] = std::bit_cast<Numbers>(words);
  }
  for (std::size_t s = 0; s + 1 < reached_.size(); ++s) {
    Numbers highest;  // The largest number that reaches the state, or -1.
    for (std::size_t i = 0; i < kBatchSize; ++i) {
      // NOLINTNEXTLINE(bugprone-incorrect-roundings): never negative, and lround is a call.
      const int levels = static_cast<int>(exceedance_[s][i] * kLevels + 0.5);
      highest[i] = static_cast<std::int16_t>(levels - 1);
    }
    Numbers reached{};
    for (int block = 0; block < blocks; ++block) {
      for (std::size_t i = 0; i < kBatchSize; ++i)
        reached[i] += numbers[block][i] <= highest[i] ? 1 : 0;
    }
    for (std::size_t i = 0; i < kBatchSize; ++i) reached_[s][i] = reached[i];
  }
}

void AssemblyBatch::count_many_blocks(int blocks, Random& random) {
  for (std::size_t i = 0; i < kBatchSize; ++i) {
    int left = blocks;
    for (std::size_t s = 0; s + 1 < reached_.size(); ++s) {
      const double milder = s == 0 ? 1 : exceedance_[s - 1][i];
      if (left > 0) left = draw_binomial(left, exceedance_[s][i] / milder, random);
      reached_[s][i] = left;
    }
  }
}

}  // namespace plumbline::estimators
