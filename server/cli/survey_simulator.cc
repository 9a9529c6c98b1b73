#include "server/cli/survey_simulator.h"

#include <fmt/core.h>

#include <iostream>
#include <memory>

#include "estimators/survey/survey_simulation.h"
#include "server/building/building_file.h"
#include "server/cli/output_file.h"
#include "server/survey/survey_table.h"

namespace plumbline::server {
namespace {

namespace survey = estimators::survey;

struct Arguments {
  std::string building;
  std::string output;
  std::string truth;
  std::string instrument = "chain";
  int story = 1;
  double drift_ratio = 0;
  std::uint64_t seed = 1;
};

survey::SimulatedSurvey simulate(const Arguments& arguments) {
  // A module that is good enough for drift. The paper's own would leave 1.5% in each story.
  constexpr survey::ChainNoise kChain = {{0.001, 0.001, 0.002}, 0.01 * estimators::kDegree, 1};
  constexpr double kRadioRangeM = 0.01;
  std::vector<survey::LeaningStory> stories;
  for (const double height_m : read_building_file(arguments.building).model.story_heights_m) {
    stories.push_back({height_m});
  }
  if (arguments.story < 1 || arguments.story > std::ssize(stories)) {
    throw std::invalid_argument(fmt::format("--story must be 1 to {}", stories.size()));
  }
  if (!(std::abs(arguments.drift_ratio) <= 0.1)) {
    throw std::invalid_argument("--drift-ratio must be within 0.1; 1% is 0.01");
  }
  stories[arguments.story - 1].drift_ratio = arguments.drift_ratio;
  if (arguments.instrument == "chain") return simulate_chain(stories, kChain, arguments.seed);
  if (arguments.instrument == "fiducial") return simulate_joints(stories, {}, arguments.seed);
  if (arguments.instrument == "uwb")
    return simulate_joints(stories, {kRadioRangeM}, arguments.seed);
  throw std::invalid_argument("--instrument is chain, fiducial or uwb");
}

void save(const survey::Survey& survey, const std::string& path) {
  write_output(path, [&](std::ostream& out) {
    out << "# Simulated by Plumbline.\n" << write_survey_table(survey);
  });
  std::cerr << "wrote " << path << '\n';
}

void run(const Arguments& arguments) {
  survey::SimulatedSurvey simulated = simulate(arguments);
  save(simulated.survey, arguments.output);
  if (arguments.truth.empty()) return;
  auto& [nodes, factors] = simulated.survey.graph;
  factors.clear();
  for (std::size_t i = 0; i < nodes.size(); ++i) nodes[i].start = simulated.truth[i];
  save(simulated.survey, arguments.truth);
}

}  // namespace

Command survey_simulator() {
  const auto arguments = std::make_shared<Arguments>();
  return {
      .name = "simulate",
      .summary = "Make up a survey of a building in which one story leans",
      .example =
          "plumbline survey simulate hotel.toml --instrument fiducial --drift-ratio 0.012 "
          "--output after.csv",
      .options = {{"BUILDING", &arguments->building, "The building file", true},
                  {"--output", &arguments->output, "Write the survey to this CSV file", true},
                  {"--instrument", &arguments->instrument, "chain, or for joints fiducial or uwb"},
                  {"--story", &arguments->story, "The story that leans"},
                  {"--drift-ratio", &arguments->drift_ratio, "How far, along x"},
                  {"--seed", &arguments->seed, "Seed of the measurements' errors"},
                  {"--truth", &arguments->truth, "Write the true poses to this CSV file"}},
      .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
