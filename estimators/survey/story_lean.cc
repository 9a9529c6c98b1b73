#include "estimators/survey/story_lean.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <stdexcept>

namespace plumbline::estimators::survey {
namespace {

void add_six_parts(int node, std::vector<Quantity>& quantities) {
  for (int part = 0; part < 6; ++part) quantities.push_back({{node, part}});
}

Spread spread_at(const std::vector<double>& deviations, std::size_t index) {
  const double* six = &deviations[6 * index];
  return {{six[0], six[1], six[2]}, {six[3], six[4], six[5]}};
}

std::vector<double> variances_in(const GraphSolution& solution, std::span<const Quantity> all) {
  return solution.uncertainty ? solution.uncertainty->variances(all)
                              : std::vector<double>(all.size());
}

void add_scaled(const Quantity& part, double scale, Quantity& sum) {
  for (const Term& term : part) sum.push_back({term.node, term.part, scale * term.weight});
}

// Catches a wrong level, unit, axis or building. Stations may be a little above or below a floor.
void check_rise(const FactorGraph& graph, const Station& low, const Station& high, double rise_m,
                std::span<const double> story_heights_m) {
  constexpr double kLowestStoryM = 0.1;
  constexpr double kLeeway = 0.25;
  const auto refuse = [&](const std::string& cause) {
    throw std::invalid_argument("node " + graph.name_of(high.node) + ", on level " +
                                std::to_string(high.level) + ", " + cause);
  };
  const std::string below = graph.name_of(low.node) + " on level " + std::to_string(low.level);
  if (high.level == low.level) refuse("shares its column line with " + below + "; name each line");
  if (graph.nodes[low.node].fixed && graph.nodes[high.node].fixed) {
    refuse("is fixed, and so is " + below + ", so no lean between them could show; free one");
  }
  if (rise_m < kLowestStoryM) refuse("is not above " + below + "; z must point up");
  if (story_heights_m.empty()) return;
  if (high.level > std::ssize(story_heights_m)) {
    refuse("is above the roof of " + std::to_string(story_heights_m.size()) + " stories");
  }
  const double expected_m = std::accumulate(story_heights_m.begin() + low.level,
                                            story_heights_m.begin() + high.level, 0.0);
  if (std::abs(rise_m / expected_m - 1) <= kLeeway) return;
  const auto centimetres = [](double length_m) {
    return std::to_string(std::lround(100 * length_m));
  };
  refuse("is " + centimetres(rise_m) + " cm above " + below + ", but the building file has " +
         centimetres(expected_m) + " cm between them; check the levels, and that it is in metres");
}

}  // namespace

SolvedSurvey solve_survey(Survey survey) {
  if (survey.graph.factors.empty()) return as_built(survey);
  GraphSolution solution = solve_graph(survey.graph);
  return {std::move(survey), std::move(solution)};
}

SolvedSurvey as_built(const Survey& survey) {
  SolvedSurvey built;
  for (const Node& node : survey.graph.nodes) {
    if (!node.start) continue;
    built.graph.add(node);
    built.solution.values.push_back(*node.start);
  }
  return built;
}

std::vector<Spread> node_deviations(const GraphSolution& solution, std::span<const int> nodes) {
  std::vector<Quantity> quantities;
  for (const int node : nodes) add_six_parts(node, quantities);
  std::vector<double> deviations = variances_in(solution, quantities);
  for (double& value : deviations) value = std::sqrt(value);
  std::vector<Spread> spreads(nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) spreads[i] = spread_at(deviations, i);
  return spreads;
}

Comparison::Comparison(const SolvedSurvey& before, const SolvedSurvey& after)
    : before_(before), after_(after) {
  constexpr double kAlikeM = 1e-6;
  std::map<std::string_view, int> by_name;
  for (const Node& node : before.graph.nodes) by_name.emplace(node.name, by_name.size());
  for (const Node& node : after.graph.nodes) {
    const auto found = by_name.find(node.name);
    earlier_.push_back(found == by_name.end() ? std::nullopt : std::optional(found->second));
  }
  std::map<std::pair<int, int>, int> mounts;
  for (int i = 0; i < std::ssize(before.graph.factors); ++i) {
    const Factor& factor = before.graph.factors[i];
    if (factor.measure == Measure::kMount) mounts[{factor.from, factor.to}] = i;
  }
  for (int i = 0; i < std::ssize(after.graph.factors); ++i) {
    const Factor& factor = after.graph.factors[i];
    if (factor.measure != Measure::kMount || factor.from == kWorld) continue;
    if (!earlier_[factor.from] || !earlier_[factor.to]) continue;
    const auto twin = mounts.extract({*earlier_[factor.from], *earlier_[factor.to]});
    if (!twin) continue;
    const Factor& other = before.graph.factors[twin.mapped()];
    if ((other.measured.position_m - factor.measured.position_m).norm() < kAlikeM &&
        other.information == factor.information) {
      shared_.emplace_back(i, twin.mapped());
    }
  }
}

double Comparison::change(const Quantity& quantity) const {
  double sum = 0;
  for (const Term& term : quantity) {
    const Vector3 shift_m = after_.solution.values[term.node].position_m -
                            before_.solution.values[*earlier_[term.node]].position_m;
    sum += term.weight * shift_m.parts()[term.part];
  }
  return sum;
}

std::vector<double> Comparison::deviations(const std::vector<Quantity>& quantities) const {
  std::vector<Quantity> earlier = quantities;
  for (Quantity& quantity : earlier) {
    for (Term& term : quantity) term.node = *earlier_[term.node];
  }
  std::vector<double> result = variances_in(after_.solution, quantities);
  const std::vector<double> then = variances_in(before_.solution, earlier);
  std::vector<double> both(result.size());
  if (after_.solution.uncertainty && before_.solution.uncertainty) {
    both = after_.solution.uncertainty->covariances(quantities, *before_.solution.uncertainty,
                                                    earlier, shared_);
  }
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] = std::sqrt(std::max(0.0, result[i] + then[i] - 2 * both[i]));
  }
  return result;
}

std::vector<std::optional<Movement>> Comparison::movements(std::span<const int> nodes) const {
  std::vector<Quantity> quantities;
  for (const int node : nodes) {
    if (earlier_[node]) add_six_parts(node, quantities);
  }
  const std::vector<double> spreads = deviations(quantities);
  std::vector<std::optional<Movement>> result(nodes.size());
  std::size_t matched = 0;
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (!earlier_[nodes[i]]) continue;
    const Pose& now = after_.solution.values[nodes[i]];
    const Pose& then = before_.solution.values[*earlier_[nodes[i]]];
    result[i] = {now.position_m - then.position_m,
                 (now.rotation * then.rotation.inverse()).turn_rad(),
                 spread_at(spreads, matched++)};
  }
  return result;
}

// The stretch of one line between two stations.
struct Comparison::Column {
  Station low;
  Station high;
  double rise_m = 0;

  int stories() const { return high.level - low.level; }
  Quantity drift(int axis) const {
    return {{high.node, axis, 1 / rise_m}, {low.node, axis, -1 / rise_m}};
  }
};

std::vector<Comparison::Column> Comparison::columns(std::span<const double> story_heights_m) const {
  std::vector<Station> stations = after_.stations;
  std::erase_if(stations,
                [&](const Station& each) { return each.level < 0 || !earlier_[each.node]; });
  std::ranges::stable_sort(stations, {},
                           [](const Station& each) { return std::tie(each.line, each.level); });
  const auto height_m = [&](const Station& station) {
    return before_.solution.values[*earlier_[station.node]].position_m.z;
  };
  std::vector<Column> result;
  for (std::size_t i = 1; i < stations.size(); ++i) {
    const Station& low = stations[i - 1];
    const Station& high = stations[i];
    if (low.line != high.line) continue;
    result.push_back({low, high, height_m(high) - height_m(low)});
    check_rise(after_.graph, low, high, result.back().rise_m, story_heights_m);
  }
  return result;
}

std::vector<StoryLean> Comparison::story_leans(std::span<const double> story_heights_m) const {
  constexpr double kClearTwist =
      3.5;  // In deviations. The largest of many lines is seldom under 2.
  // A line that skips a level counts only for stories that no line measures more closely.
  std::map<int, std::vector<Column>> by_story;
  for (const Column& column : columns(story_heights_m)) {
    for (int story = column.low.level + 1; story <= column.high.level; ++story) {
      std::vector<Column>& own = by_story[story];
      if (!own.empty() && column.stories() < own.front().stories()) own.clear();
      if (own.empty() || column.stories() == own.front().stories()) own.push_back(column);
    }
  }
  std::vector<StoryLean> leans;
  std::vector<Quantity> quantities;  // For each lean: the mean, the worst line, and the difference.
  for (int axis = 0; axis < kAxisCount; ++axis) {
    for (const auto& [story, own] : by_story) {
      Quantity mean;
      for (const Column& column : own) add_scaled(column.drift(axis), 1.0 / own.size(), mean);
      const auto size = [&](const Column& column) { return std::abs(change(column.drift(axis))); };
      const Quantity worst = std::ranges::max_element(own, {}, size)->drift(axis);
      Quantity twist = worst;
      add_scaled(mean, -1, twist);
      quantities.insert(quantities.end(), {mean, worst, twist});
      leans.push_back({.axis = axis, .story = story, .stories_spanned = own.front().stories()});
    }
  }
  const std::vector<double> spreads = deviations(quantities);
  for (std::size_t i = 0; i < leans.size(); ++i) {
    constexpr double kRounding = 1e-9;
    const auto drift = [&](std::size_t which) {
      return MeasuredDrift{change(quantities[3 * i + which]), spreads[3 * i + which]};
    };
    const MeasuredDrift twist = drift(2);
    const bool twisted =
        std::abs(twist.drift_ratio) > kClearTwist * twist.standard_deviation + kRounding;
    leans[i].drift = drift(twisted ? 1 : 0);
    if (twisted) leans[i].centre_drift_ratio = drift(0).drift_ratio;
  }
  return leans;
}

}  // namespace plumbline::estimators::survey
