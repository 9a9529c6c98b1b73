#include "server/survey/survey_analysis.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <map>

#include "base/digest.h"
#include "base/spelling.h"
#include "base/text_file.h"
#include "base/words.h"
#include "estimators/survey/chain_methods.h"
#include "estimators/survey/story_lean.h"
#include "proto/notices.h"
#include "server/assess/surveyed_drift.h"
#include "server/building/building_file.h"
#include "server/survey/g2o_file.h"
#include "server/survey/survey_table.h"

namespace plumbline::server {
namespace {

namespace survey = estimators::survey;
using estimators::Pose;
using Numbers = google::protobuf::RepeatedField<double>;

// The estimators name the node, and this adds the file.
template <typename Work>
auto in_file(const v1::SurveyFile& file, const Work& work) {
  try {
    return work();
  } catch (const std::invalid_argument& error) {
    throw file_error(file.name(), 0, error.what());
  }
}

// Holds the base's place and heading. Its tilt is a foundation's, and is left to the priors.
survey::Factor loose_tilt_prior(const Pose& base) {
  constexpr double kHeld = 1e-5;  // In metres and radians.
  constexpr double kTiltRad = 2 * estimators::kDegree;
  survey::Factor prior{.measured = base, .information = survey::isotropic(kHeld, kTiltRad)};
  const auto up = (base.rotation.inverse() * estimators::Vector3{0, 0, 1}).parts();
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 3; ++column) {
      prior.information.at(6 * (3 + row) + 3 + column) += up[row] * up[column] / (kHeld * kHeld);
    }
  }
  return prior;
}

void hold_base(survey::FactorGraph& chain, bool may_tilt) {
  if (std::ranges::any_of(chain.nodes, &survey::Node::fixed)) return;
  bool closed = false;
  for (const survey::Factor& factor : chain.factors) {
    if (factor.from != survey::kWorld) continue;
    if (factor.to == 0) return;
    closed = true;
  }
  survey::Node& base = chain.nodes.front();
  if (may_tilt && closed && base.is_pose) {
    chain.factors.push_back(loose_tilt_prior(base.start.value_or(Pose())));
  } else {
    base.fixed = true;
  }
}

survey::Survey read(const v1::SurveyFile& file, const SurveyTask& task) {
  constexpr std::size_t kMostNodes = 50'000;
  constexpr std::size_t kMostFactors = 250'000;
  const std::string text = decode_text(file.text(), file.name());
  survey::Survey result = is_g2o(text) ? survey::Survey{read_g2o(text, file.name())}
                                       : read_survey_table(text, file.name());
  auto& [nodes, factors] = result.graph;
  if (nodes.empty() || nodes.size() > kMostNodes || factors.size() > kMostFactors) {
    throw file_error(file.name(), 0,
                     fmt::format("a survey has 1 to {} nodes, and at most {} measurements",
                                 kMostNodes, kMostFactors));
  }
  // The methods for comparison all start from a held base.
  if (task.kind == "chain") hold_base(result.graph, task.method == "pode" && task.truth == nullptr);
  return result;
}

survey::ChainMethod chain_method(const std::string& name) {
  const auto& names = survey::kChainMethodNames;
  const auto* const found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<survey::ChainMethod>(found - names.begin());
  throw std::invalid_argument(fmt::format(R"(there is no method "{}"; {})", name,
                                          suggest(name, {names.begin(), names.end()})));
}

void describe_fit(const survey::SolvedSurvey& solved, const std::string& file, v1::Survey& result) {
  constexpr int kMostOutliers = 1000;
  const survey::GraphSolution& solution = solved.solution;
  for (const survey::Outlier& outlier : solution.outliers) {
    if (result.outliers_size() == kMostOutliers) break;
    const survey::Factor& factor = solved.graph.factors[outlier.factor];
    v1::SurveyOutlier& listed = *result.add_outliers();
    listed.set_file(file);
    listed.set_line(factor.line);
    if (factor.from != survey::kWorld) listed.set_from(solved.graph.nodes[factor.from].name);
    listed.set_to(solved.graph.nodes[factor.to].name);
    listed.set_deviations(outlier.deviations);
    listed.set_weight(outlier.weight);
  }
  result.set_noise_scale(std::max(result.noise_scale(), solution.noise_scale));
  if (!solution.consistent) {
    result.set_consistent(false);
    add_notice("inconsistent",
               fmt::format("The measurements in {} contradict each other, by a blunder that cannot "
                           "be placed or by a steady bias. It cannot show that a story is plumb.",
                           file),
               result);
    return;
  }
  if (!solution.outliers.empty()) {
    add_notice("outliers",
               fmt::format("In {}, gross outliers were down-weighted: {} of {} measurements.", file,
                           solution.outliers.size(), solved.graph.factors.size()),
               result);
  }
  if (solution.noise_scale > 1) {
    add_notice("noisy",
               fmt::format("The errors in {} are {:.2f} times as large as stated, and the bands "
                           "are widened to match. They do not cover a bias.",
                           file, solution.noise_scale),
               result);
  }
  if (solution.uncertainty && solution.redundancy == 0) {
    add_notice(
        "unchecked",
        fmt::format("Nothing in {} is measured twice, so a blunder would go unnoticed.", file),
        result);
  }
}

void set(const estimators::Vector3& vector, Numbers& numbers) {
  for (const double part : vector.parts()) numbers.Add(part);
}

// All of a chain, and otherwise the joints.
std::vector<int> shown_nodes(const survey::Survey& own, bool is_chain) {
  std::vector<int> nodes;
  if (!is_chain) {
    for (const survey::Station& station : own.stations) nodes.push_back(station.node);
  }
  if (!nodes.empty()) return nodes;
  for (int node = 0; node < std::ssize(own.graph.nodes); ++node) {
    if (is_chain || own.graph.nodes[node].is_pose) nodes.push_back(node);
  }
  return nodes;
}

std::optional<int> as_number(const std::string& name) {
  int number = 0;
  const auto [end, error] = std::from_chars(name.data(), name.data() + name.size(), number);
  return error == std::errc() && *end == 0 ? std::optional(number) : std::nullopt;
}

void describe_poses(const survey::SolvedSurvey& solved, const survey::Comparison* comparison,
                    bool is_chain, v1::Survey& result) {
  const std::vector<int> nodes = shown_nodes(solved, is_chain);
  const auto deviations = survey::node_deviations(solved.solution, nodes);
  std::vector<std::optional<survey::Movement>> movements(nodes.size());
  if (comparison != nullptr) movements = comparison->movements(nodes);
  const bool numbered = std::ranges::all_of(solved.graph.nodes, [](const survey::Node& node) {
    return as_number(node.name).has_value();
  });
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const survey::Node& node = solved.graph.nodes[nodes[i]];
    const Pose& value = solved.solution.values[nodes[i]];
    v1::SurveyedPose& pose = *result.add_poses();
    pose.set_id(numbered ? *as_number(node.name) : nodes[i]);
    pose.set_name(node.name);
    const auto station = std::ranges::find(solved.stations, nodes[i], &survey::Station::node);
    if (station != solved.stations.end()) {
      pose.set_level(station->level);
      pose.set_line(station->line);
    }
    set(value.position_m, *pose.mutable_position_m());
    if (solved.solution.uncertainty)
      set(deviations[i].position_m, *pose.mutable_position_deviation_m());
    if (movements[i]) {
      set(movements[i]->shift_m, *pose.mutable_displacement_m());
      set(movements[i]->deviation.position_m, *pose.mutable_displacement_deviation_m());
    }
    if (!node.is_pose) continue;
    const auto [w, x, y, z] = value.rotation.quaternion();
    for (const double part : {x, y, z, w}) pose.add_quaternion(part);
    if (solved.solution.uncertainty)
      set(deviations[i].turn_rad, *pose.mutable_rotation_deviation_rad());
    if (movements[i]) {
      set(movements[i]->turn_rad, *pose.mutable_turn_rad());
      set(movements[i]->deviation.turn_rad, *pose.mutable_turn_deviation_rad());
    }
  }
}

void add_errors(const SurveyTask& task, const survey::FactorGraph& graph, v1::Survey& result) {
  const std::vector<survey::Node> known = read(*task.truth, task).graph.nodes;
  std::vector<Pose> truth;
  for (const survey::Node& node : graph.nodes) {
    const auto twin = std::ranges::find(known, node.name, &survey::Node::name);
    if (twin == known.end() || !twin->start) {
      throw file_error(task.truth->name(), 0, "it lacks node " + in_quotes(node.name));
    }
    truth.push_back(*twin->start);
  }
  for (const std::string_view name : survey::kChainMethodNames) {
    const survey::ChainError error = in_file(task.file, [&] {
      return survey::chain_error(solve_chain(graph, chain_method(std::string(name))), truth);
    });
    v1::ChainError& entry = *result.add_errors();
    entry.set_method(std::string(name));
    entry.set_translation_m(error.translation_m);
    entry.set_rotation_deg(error.rotation_deg);
  }
}

int highest_level(const survey::Survey& own) {
  return own.stations.empty() ? 0
                              : std::ranges::max(own.stations, {}, &survey::Station::level).level;
}

void adopt_stations(const survey::Survey& earlier, survey::Survey& later) {
  std::map<std::string_view, int> by_name;
  for (const survey::Node& node : later.graph.nodes) by_name.emplace(node.name, by_name.size());
  for (const survey::Station& station : earlier.stations) {
    const auto twin = by_name.find(earlier.graph.nodes[station.node].name);
    if (twin != by_name.end())
      later.stations.push_back({twin->second, station.level, station.line});
  }
}

// A chain that names no levels, as in g2o, has a module on each if it rises.
void number_levels(survey::SolvedSurvey& chain) {
  const std::vector<Pose>& poses = chain.solution.values;
  const auto is_no_story = [](const Pose& low, const Pose& high) {
    const estimators::Vector3 rise_m = high.position_m - low.position_m;
    return rise_m.z <= rise_m.horizontal().norm();
  };
  if (std::ranges::adjacent_find(poses, is_no_story) != poses.end()) return;
  for (int node = 0; node < std::ssize(poses); ++node) chain.stations.push_back({node, node});
}

}  // namespace

v1::Survey analyse_survey(const SurveyTask& task) {
  const bool is_chain = task.kind == "chain";
  if (!is_chain && task.kind != "joints") {
    throw std::invalid_argument(R"(a survey's kind is "chain" or "joints")");
  }
  v1::Survey result;
  result.set_kind(task.kind);
  result.set_method(is_chain ? task.method : "map");
  result.set_file(task.file.name());
  result.set_consistent(true);
  result.set_noise_scale(1);
  survey::SolvedSurvey after = {read(task.file, task)};
  if (task.truth != nullptr) add_errors(task, after.graph, result);
  if (const auto method = chain_method(task.method); method != survey::ChainMethod::kPoseGraph) {
    after.solution.values = in_file(task.file, [&] { return solve_chain(after.graph, method); });
    add_notice("no_bands", "This method is for comparison. It gives no bands, and so no drift.",
               result);
    describe_poses(after, nullptr, is_chain, result);
    return result;
  }
  after.solution = in_file(task.file, [&] { return survey::solve_graph(after.graph); });
  result.set_redundancy(after.solution.redundancy);
  describe_fit(after, task.file.name(), result);
  if (task.before == nullptr && after.stations.empty()) {
    add_notice("no_levels",
               "No node has a level, so there is no drift by story. Give levels, or an earlier "
               "survey to compare with.",
               result);
    describe_poses(after, nullptr, is_chain, result);
    return result;
  }
  survey::SolvedSurvey before = survey::as_built(after);
  result.set_reference("the building as built");
  SurveyContext context{.building = task.building, .earlier_lean = task.earlier_lean};
  if (task.before != nullptr) {
    constexpr std::size_t kDigestDigits = 16;
    context.baseline = sha256(task.before->text()).substr(0, kDigestDigits);
    survey::Survey earlier = read(*task.before, task);
    context.highest_level = highest_level(earlier);
    if (after.stations.empty()) adopt_stations(earlier, after);
    before = in_file(*task.before, [&] { return survey::solve_survey(std::move(earlier)); });
    result.set_reference(task.before->name());
    describe_fit(before, task.before->name(), result);
    if (is_chain && after.stations.empty()) number_levels(after);
  }
  const survey::Comparison comparison(before, after);
  describe_poses(after, &comparison, is_chain, result);
  const auto leans = in_file(task.file, [&] {
    return comparison.story_leans(task.building != nullptr ? task.building->model.story_heights_m
                                                           : std::vector<double>());
  });
  if (leans.empty()) {
    add_notice("no_stories",
               "No story lies between two nodes that have levels and are in both surveys.", result);
  } else {
    if (!task.earlier_lean.stories().empty()) {
      add_notice("earlier_lean_added",
                 "The drift includes the lean that " + task.before->name() + " had measured.",
                 result);
    }
    context.highest_level = std::max(context.highest_level, highest_level(after));
    *result.mutable_drift() = judge_survey(leans, context, result);
    *result.mutable_notices() = result.drift().notices();
  }
  return result;
}

}  // namespace plumbline::server
