#include "estimators/loss/loss_model.h"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>
#include <tuple>

#include "estimators/loss/distributions.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {
namespace {

constexpr std::array kDemandLists = {&DemandSamples::drift_ratio,
                                     &DemandSamples::acceleration_m_per_s2,
                                     &DemandSamples::velocity_m_per_s};

std::size_t count_draws(const BuildingDemands& demands) {
  std::size_t draws = 1;
  for (const DemandSamples& axis : demands) {
    for (const auto list : kDemandLists) {
      for (const std::vector<double>& peaks : axis.*list) {
        draws = std::max(draws, peaks.size());
        if (!std::ranges::all_of(peaks, [](double x) { return x >= 0 && std::isfinite(x); })) {
          throw std::invalid_argument("a peak demand is negative or not finite");
        }
      }
    }
  }
  return draws;
}

// The logarithms of the demands that the groups feel, each worked out once.
class FeltDemands {
 public:
  FeltDemands(const BuildingDemands& demands, std::size_t draws, double nondirectional_factor)
      : demands_(demands), draws_(draws), nondirectional_factor_(nondirectional_factor) {}

  // By draw. Valid as long as this object.
  const double* logs(const Assembly& assembly, const AssemblyGroup& group) {
    const std::optional<int> axis = assembly.directional ? group.axis : std::nullopt;
    const std::size_t index = demand_index(assembly, group);
    const Key key = {assembly.demand, axis.value_or(kAxisCount), index};
    const auto known = std::ranges::find(keys_, key);
    if (known != keys_.end()) return logs_[known - keys_.begin()].data();

    std::vector<double> felt;
    for (int a = 0; a < kAxisCount; ++a) {
      const auto& list = draws_of(demands_[a], assembly.demand);
      if (axis.value_or(a) != a || index >= list.size() || list[index].empty()) continue;
      felt.resize(draws_);
      for (std::size_t i = 0; i < draws_; ++i) {
        felt[i] = std::max(felt[i], list[index][i % list[index].size()]);
      }
    }
    if (felt.empty()) {
      const bool drift = assembly.demand == Demand::kDrift;
      throw std::invalid_argument(
          "\"" + assembly.name + "\" needs the " + demand_name(assembly.demand) +
          (drift ? " of story " : " of level ") + std::to_string(index + (drift ? 1 : 0)) +
          (axis ? " in direction " + std::to_string(*axis + 1) : "") + ", which is not given");
    }
    for (double& value : felt) value = std::log(value * (axis ? 1 : nondirectional_factor_));
    keys_.push_back(key);
    return logs_.emplace_back(std::move(felt)).data();
  }

 private:
  using Key = std::tuple<Demand, int, std::size_t>;

  const BuildingDemands& demands_;
  std::size_t draws_;
  double nondirectional_factor_;
  std::vector<Key> keys_;
  std::vector<std::vector<double>> logs_;
};

struct Moments {
  double mean = 0;
  double variance = 0;
};

struct Bill {
  double cost = 0;
  double flat_cost = 0;  // At full prices.
};

// All the groups of one assembly, which share its bulk prices. Lists by group and state have a
// spare place after each group's states.
class AssemblyRun {
 public:
  explicit AssemblyRun(const PreparedAssembly& assembly)
      : assembly_(assembly),
        states_(assembly.prices().size()),
        reached_(states_ + 1),
        damaged_units_(states_),
        prices_(states_) {}

  void add_group(std::size_t index, const AssemblyGroup& group, const double* log_demands) {
    groups_.push_back({.index = index,
                       .story = group.story - 1,
                       .blocks = group.blocks,
                       .block_quantity = group.quantity / group.blocks,
                       .log_demands = log_demands});
    for (auto* list : {&exceedance_, &exceedance_sums_, &priced_units_}) {
      list->resize(groups_.size() * (states_ + 1));
    }
  }

  // Moves to one draw of the demands, and adds the flat cost's moments. With n blocks of q units,
  // state chances p, and unit costs of mean m and variance v that a state's blocks share:
  //   mean = n q sum(p m)
  //   variance = n q^2 (sum(p (v + m^2)) - sum(p m)^2 + (n - 1) sum(p^2 v))
  void condition_on(std::size_t draw, const NormalCdfTable& cdf, std::vector<Moments>& stories) {
    const auto prices = assembly_.prices();
    double* exceedance = exceedance_.data();
    double* sums = exceedance_sums_.data();
    for (const Group& group : groups_) {
      assembly_.write_exceedance(group.log_demands[draw], cdf, exceedance);
      const double others = group.blocks - 1;
      double mean = 0;
      double square = 0;
      for (std::size_t s = 0; s < states_; ++s) {
        const double p = exceedance[s] - exceedance[s + 1];
        sums[s] += exceedance[s];
        mean += p * prices[s].mean;
        square += p * (prices[s].variance * (1 + others * p) + prices[s].mean * prices[s].mean);
      }
      const double quantity = group.blocks * group.block_quantity;
      stories[group.story].mean += quantity * mean;
      stories[group.story].variance += quantity * group.block_quantity * (square - mean * mean);
      exceedance += states_ + 1;
      sums += states_ + 1;
    }
  }

  // Damages the blocks once, and adds the bill.
  void realize(Random& random, std::vector<Bill>& stories) {
    constexpr int kBits = PreparedPrice::kFactorBits;
    const auto prices = assembly_.prices();
    std::ranges::fill(damaged_units_, 0);
    for (std::size_t g = 0; g < groups_.size(); ++g) {
      const std::size_t first = g * (states_ + 1);
      count_blocks(groups_[g].blocks, &exceedance_[first], random);
      std::uint64_t bits = 0;
      for (std::size_t s = 0; s < states_; ++s, bits >>= kBits) {
        if (s % (64 / kBits) == 0) bits = random.bits();
        const double units = (reached_[s] - reached_[s + 1]) * groups_[g].block_quantity;
        damaged_units_[s] += units;
        priced_units_[first + s] = units * prices[s].factors[bits % (1 << kBits)];
      }
    }
    for (std::size_t s = 0; s < states_; ++s) prices_[s] = prices[s].price_at(damaged_units_[s]);
    const double* units = priced_units_.data();
    for (Group& group : groups_) {
      Bill bill;
      for (std::size_t s = 0; s < states_; ++s) {
        bill.cost += units[s] * prices_[s];
        bill.flat_cost += units[s] * prices[s].price;
      }
      for (Bill* sum : {&group.billed, &stories[group.story]}) {
        sum->cost += bill.cost;
        sum->flat_cost += bill.flat_cost;
      }
      units += states_ + 1;
    }
  }

  void report(std::size_t draws, double mean_markup, std::vector<GroupLoss>& losses) const {
    const double* sums = exceedance_sums_.data();
    for (const Group& group : groups_) {
      GroupLoss& loss = losses[group.index];
      loss.state_probabilities = {std::max(0.0, 1 - sums[0] / draws)};
      for (std::size_t s = 0; s < states_; ++s) {
        loss.state_probabilities.push_back(std::max(0.0, sums[s] - sums[s + 1]) / draws);
        loss.mean_cost += loss.state_probabilities.back() * assembly_.prices()[s].mean;
      }
      loss.mean_cost *= group.blocks * group.block_quantity * mean_markup;
      if (group.billed.flat_cost > 0) loss.mean_cost *= group.billed.cost / group.billed.flat_cost;
      sums += states_ + 1;
    }
  }

 private:
  struct Group {
    std::size_t index = 0;
    int story = 0;
    int blocks = 1;
    double block_quantity = 0;
    const double* log_demands = nullptr;
    Bill billed;
  };

  // Sets how many blocks reach each state or a worse one.
  void count_blocks(int blocks, const double* exceedance, Random& random) {
    constexpr int kMostSingly = 24;
    if (blocks > kMostSingly) {
      double milder = 1;
      for (std::size_t s = 0; s < states_; ++s) {
        blocks = blocks > 0 ? draw_binomial(blocks, exceedance[s] / milder, random) : 0;
        reached_[s] = blocks;
        milder = exceedance[s];
      }
      return;
    }
    // One word holds four blocks' 15-bit random numbers. Subtracting them from a threshold leaves
    // the 16th bit of those below it set, and a product sums these bits: no branch to mispredict.
    constexpr int kLanes = 4;
    constexpr std::uint64_t kOnes = 0x0001'0001'0001'0001;
    constexpr int kLevels = 0x8000;
    for (int done = 0; done < blocks; done += kLanes) {
      const std::uint64_t numbers = random.bits() & (kOnes * (kLevels - 1));
      const std::uint64_t used = kOnes >> (16 * std::max(0, done + kLanes - blocks));
      for (std::size_t s = 0; s < states_; ++s) {
        const std::uint64_t threshold = static_cast<int>(exceedance[s] * kLevels + (kLevels - 0.5));
        const std::uint64_t below = ((threshold * kOnes - numbers) >> 15) & used;
        reached_[s] = (done > 0 ? reached_[s] : 0) + static_cast<int>((below * kOnes) >> 48);
      }
    }
  }

  const PreparedAssembly& assembly_;
  std::size_t states_;
  std::vector<Group> groups_;
  std::vector<double> exceedance_;
  std::vector<double> exceedance_sums_;
  std::vector<double> priced_units_;  // Damaged units times Z.
  std::vector<int> reached_;
  std::vector<double> damaged_units_;
  std::vector<double> prices_;
};

// The cost factor times the contractor's, uniform between two bounds.
struct Markup {
  double low = 1;
  double high = 1;

  double mean() const { return (low + high) / 2; }

  void add_draw(const Moments& cost, CostTally& tally) const {
    const double variance = (high - low) * (high - low) / 12;
    tally.add_draw(mean() * cost.mean,
                   (variance + mean() * mean()) * cost.variance + variance * cost.mean * cost.mean);
  }
};

}  // namespace

const std::vector<std::vector<double>>& draws_of(const DemandSamples& samples, Demand demand) {
  return samples.*kDemandLists[static_cast<int>(demand)];
}

std::vector<std::vector<double>>& draws_of(DemandSamples& samples, Demand demand) {
  return samples.*kDemandLists[static_cast<int>(demand)];
}

const char* demand_name(Demand demand) {
  return std::array{"drift", "acceleration", "velocity"}[static_cast<int>(demand)];
}

LossModel::LossModel(Inventory inventory, const LossRules& rules)
    : inventory_(std::move(inventory)), rules_(rules) {
  for (const Assembly& assembly : inventory_.assemblies) {
    prepared_.emplace_back(assembly, rules.economies_of_scale);
  }
  for (const AssemblyGroup& group : inventory_.groups) {
    const int axis = group.axis.value_or(0);
    if (static_cast<std::size_t>(group.assembly) >= prepared_.size() || group.story < 1 ||
        axis < 0 || axis >= kAxisCount || group.blocks < 1 || !(group.quantity >= 0)) {
      throw std::invalid_argument(
          "a group needs an assembly of the inventory, a story from 1, an axis of 0 or 1 if any, "
          "a block and a quantity that is not negative");
    }
  }
}

Loss LossModel::estimate(const BuildingDemands& demands, const LossRun& run) const {
  constexpr std::uint64_t kStream = 0x4c44'0000;
  const std::size_t draws = count_draws(demands);
  const std::size_t repeats = std::max<std::size_t>(1, (run.realizations + draws - 1) / draws);
  FeltDemands felt(demands, draws, rules_.nondirectional_factor);
  std::vector<AssemblyRun> assemblies(prepared_.begin(), prepared_.end());
  std::vector<CostTally> stories;
  for (std::size_t g = 0; g < inventory_.groups.size(); ++g) {
    const AssemblyGroup& group = inventory_.groups[g];
    assemblies[group.assembly].add_group(g, group,
                                         felt.logs(inventory_.assemblies[group.assembly], group));
    while (std::ssize(stories) < group.story) stories.emplace_back(draws * repeats);
  }
  ResidualDrift residual =
      estimate_residual_drift(demands, run.measured, rules_.residual, draws, repeats, run.seed);
  const std::vector<double>& beyond_repair = residual.beyond_repair_probability;

  const Markup markup = {rules_.cost_factor * (1 + rules_.overhead_and_profit[0]),
                         rules_.cost_factor * (1 + rules_.overhead_and_profit[1])};
  const double ceiling = rules_.replacement_cost.value_or(HUGE_VAL);
  Random random(run.seed, kStream);
  CostTally total(draws * repeats);
  std::vector<Moments> moments(stories.size());
  std::vector<Bill> bills(stories.size());
  double expected_write_offs = 0;
  double write_offs = 0;
  for (std::size_t draw = 0; draw < draws; ++draw) {
    for (AssemblyRun& assembly : assemblies) {
      assembly.condition_on(draw, NormalCdfTable::shared(), moments);
    }
    Moments building;
    for (std::size_t s = 0; s < stories.size(); ++s) {
      markup.add_draw(moments[s], stories[s]);
      building = {building.mean + moments[s].mean, building.variance + moments[s].variance};
      moments[s] = {};
    }
    markup.add_draw(building, total);

    for (std::size_t repeat = 0; repeat < repeats; ++repeat) {
      for (AssemblyRun& assembly : assemblies) assembly.realize(random, bills);
      const double factor = random.uniform(markup.low, markup.high);
      Bill sum;
      for (std::size_t s = 0; s < stories.size(); ++s) {
        stories[s].add_realization(factor * bills[s].cost, factor * bills[s].flat_cost);
        sum = {sum.cost + bills[s].cost, sum.flat_cost + bills[s].flat_cost};
        bills[s] = {};
      }
      // Systematic sampling: the number written off stays within a half of the expected number.
      if (!beyond_repair.empty()) expected_write_offs += beyond_repair[draw * repeats + repeat];
      const bool replaced = rules_.replacement_cost && expected_write_offs > write_offs + 0.5;
      if (replaced) ++write_offs;
      total.add_realization(replaced ? ceiling : std::min(factor * sum.cost, ceiling),
                            factor * sum.flat_cost);
    }
  }

  Loss loss = {.total = total.finish(),
               .groups = std::vector<GroupLoss>(inventory_.groups.size()),
               .residual_drift = std::move(residual.axes)};
  loss.total.mean = std::min(loss.total.mean, ceiling);
  for (CostTally& story : stories) loss.stories.push_back(story.finish());
  for (const AssemblyRun& assembly : assemblies) assembly.report(draws, markup.mean(), loss.groups);
  if (!beyond_repair.empty()) {
    loss.beyond_repair_probability = expected_write_offs / beyond_repair.size();
  }
  return loss;
}

}  // namespace plumbline::estimators
