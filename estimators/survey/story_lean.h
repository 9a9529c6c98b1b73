#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "estimators/loss/residual_drift.h"
#include "estimators/survey/graph_solver.h"

// What has moved between two surveys, or since the building was built.

namespace plumbline::estimators::survey {

// A node that moves with the structure: a joint, or a module of a chain.
struct Station {
  int node = 0;
  int level = 0;
  std::string line;  // Names the column line. A single chain needs none.
};

struct Survey {
  FactorGraph graph;
  std::vector<Station> stations;
};

struct SolvedSurvey : Survey {
  GraphSolution solution;  // With no uncertainty, its values count as exact.
};

// A survey with no measurements stands for the building as built.
SolvedSurvey solve_survey(Survey survey);
// Only the nodes that have a start, exactly there.
SolvedSurvey as_built(const Survey& survey);

// Along and about the world's axes.
struct Spread {
  Vector3 position_m;
  Vector3 turn_rad;
};

// The standard deviations of these nodes' poses. Zero where the solution has no uncertainty.
std::vector<Spread> node_deviations(const GraphSolution& solution, std::span<const int> nodes);

struct Movement {
  Vector3 shift_m;
  Vector3 turn_rad;
  Spread deviation;
};

struct StoryLean {
  int axis = 0;
  int story = 1;
  // The mean of the column lines or, where one clearly leans further, that one's.
  MeasuredDrift drift;
  std::optional<double> centre_drift_ratio;  // The mean, where `drift` is not.
  int stories_spanned = 1;                   // More where levels between have no station.
};

// Nodes are matched by name, and both surveys must have the same world frame. A mount that both
// give alike is one measurement, so its error mostly cancels.
class Comparison {
 public:
  // Both must outlive it.
  Comparison(const SolvedSurvey& before, const SolvedSurvey& after);

  // Of these nodes of `after`. Nothing for one that `before` lacks.
  std::vector<std::optional<Movement>> movements(std::span<const int> nodes) const;

  // Along x bottom up, then along y, for the stories that lie between two stations of one line.
  // Throws std::invalid_argument, naming a node, for a station that is not above the one below it,
  // or whose rise does not suit `story_heights_m`, if those are given.
  std::vector<StoryLean> story_leans(std::span<const double> story_heights_m = {}) const;

 private:
  struct Column;
  std::vector<Column> columns(std::span<const double> story_heights_m) const;
  double change(const Quantity& quantity) const;
  std::vector<double> deviations(const std::vector<Quantity>& quantities) const;

  const SolvedSurvey& before_;
  const SolvedSurvey& after_;
  std::vector<std::optional<int>> earlier_;  // For each node of `after_`, that of `before_`.
  std::vector<std::pair<int, int>> shared_;
};

}  // namespace plumbline::estimators::survey
