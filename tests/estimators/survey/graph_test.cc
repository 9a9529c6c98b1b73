#include <gmock/gmock.h>

#include "estimators/survey/chain_methods.h"
#include "estimators/survey/survey_simulation.h"

namespace plumbline::estimators::survey {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::ThrowsMessage;

const std::vector<LeaningStory> kLeaning = {{4, 0.002}, {3, 0.015, 0.004}, {3, -0.004}};
const std::vector<LeaningStory> kOneStory = {{4, 0.01}};

void expect_recovered(const SimulatedSurvey& simulated, const std::vector<Pose>& values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Node& node = simulated.survey.graph.nodes[i];
    const Pose& truth = simulated.truth[i];
    ASSERT_LT((values[i].position_m - truth.position_m).norm(), 1e-8) << node.name;
    if (!node.is_pose) continue;
    ASSERT_LT((values[i].rotation * truth.rotation.inverse()).turn_rad().norm(), 1e-8) << node.name;
  }
}

void expect_refusal(const FactorGraph& graph, const std::string& node, const std::string& cause) {
  EXPECT_THAT([&] { solve_graph(graph); },
              ThrowsMessage<std::invalid_argument>(AllOf(HasSubstr(node), HasSubstr(cause))));
}

Factor& first_factor(FactorGraph& graph, Measure measure, int skipped = 0) {
  for (Factor& factor : graph.factors) {
    if (factor.measure == measure && skipped-- == 0) return factor;
  }
  throw std::logic_error("there is no such factor");
}

TEST(PoseGraph, RecoversNoiseFreeInputExactly) {
  const SimulatedSurvey chain = simulate_chain(kLeaning, {.scale = 0}, 1);
  for (int method = 0; method < 4; ++method) {
    expect_recovered(chain, solve_chain(chain.survey.graph, static_cast<ChainMethod>(method)));
  }
  for (const std::optional<double> radio_m : {std::optional<double>(), {0.01}}) {
    const SimulatedSurvey joints =
        simulate_joints(kLeaning, {.radio_range_m = radio_m, .scale = 0}, 1);
    const GraphSolution solution = solve_graph(joints.survey.graph);
    expect_recovered(joints, solution.values);
    EXPECT_TRUE(solution.consistent);
  }
}

// Two links of variance 1 and a closure of variance 0.5 that is 0.5 longer: each link takes a
// share of 1 / 2.5, and the middle's variance is that of 1 and 1.5 in parallel.
TEST(PoseGraph, SharesAMisclosureByVarianceAsTheClosedFormDoes) {
  FactorGraph graph = {{{"a", true, Pose(), true}, {"b"}, {"c"}}};
  const auto link = [](int from, int to, double up_m, double variance) {
    return Factor{
        Measure::kPose, from, to, {.position_m = {0, 0, up_m}}, isotropic(std::sqrt(variance))};
  };
  graph.factors = {link(0, 1, 3, 1), link(1, 2, 3, 1), link(0, 2, 6.5, 0.5)};
  const GraphSolution solution = solve_graph(graph);
  EXPECT_NEAR(solution.values[1].position_m.z, 3.2, 1e-9);
  EXPECT_NEAR(solution.values[2].position_m.z, 6.4, 1e-9);
  EXPECT_NEAR(node_deviations(solution, std::array{1})[0].position_m.z, std::sqrt(0.6), 1e-9);
  EXPECT_EQ(solution.redundancy, 6);
}

TEST(PoseGraph, IsTheSameInMapCoordinatesAndFromNoStart) {
  FactorGraph graph = simulate_chain(kLeaning, {}, 3).survey.graph;
  const Vector3 top_m = solve_graph(graph).values.back().position_m;
  const Vector3 origin_m = {512'345, 4'123'456, 80};
  for (Node& node : graph.nodes) node.start = Pose();
  graph.nodes.front().start->position_m = origin_m;
  EXPECT_LT((solve_graph(graph).values.back().position_m - origin_m - top_m).norm(), 1e-5);
}

TEST(PoseGraph, DeepClosesTheChainAndPodeIsNearerToTheTruth) {
  std::array<double, 4> errors_m{};
  for (int seed = 1; seed <= 20; ++seed) {
    const SimulatedSurvey chain =
        simulate_chain(std::vector<LeaningStory>(4), {.shared_variance = 0.99}, seed);
    for (int method = 0; method < 4; ++method) {
      const auto poses = solve_chain(chain.survey.graph, static_cast<ChainMethod>(method));
      errors_m[method] += chain_error(poses, chain.truth).translation_m;
      if (method < 2) continue;
      EXPECT_LT(
          (poses.back().position_m - chain.survey.graph.factors.back().measured.position_m).norm(),
          1e-4);
    }
  }
  EXPECT_EQ(std::ranges::min(errors_m), errors_m[0]);
  EXPECT_EQ(std::ranges::max(errors_m), errors_m[1]);
}

TEST(PoseGraph, TheErrorMeasureIsTheMeanOfSummedParts) {
  const std::vector<Pose> estimate = {
      {}, {Rotation::from_yaw(2 * kDegree), {1, -2, 0}}, {.position_m = {0, 0, 3}}};
  const ChainError error = chain_error(estimate, std::vector<Pose>(3));
  EXPECT_NEAR(error.translation_m, 3, 1e-12);
  EXPECT_NEAR(error.rotation_deg, 1, 1e-12);
}

TEST(Outliers, AGrossOneIsDownWeightedAndListed) {
  for (const std::optional<double> radio_m : {std::optional<double>(), {0.01}}) {
    FactorGraph graph = simulate_joints(kOneStory, {radio_m}, 1).survey.graph;
    const GraphSolution sound = solve_graph(graph);
    EXPECT_THAT(sound.outliers, testing::IsEmpty());
    graph.factors.back().measured.position_m.x += 2;
    const GraphSolution solution = solve_graph(graph);
    ASSERT_EQ(solution.outliers.size(), 1);
    EXPECT_EQ(solution.outliers[0].factor + 1, graph.factors.size());
    EXPECT_LT(solution.outliers[0].weight, 1e-3);
    EXPECT_TRUE(solution.consistent);
    EXPECT_LT((solution.values[0].position_m - sound.values[0].position_m).norm(), 0.002);
  }
}

TEST(Outliers, ABlunderInASingleLoopCannotBePlacedAndSaysSo) {
  for (const double blunder_m : {0.8, 3.0, 50.0}) {
    FactorGraph graph = simulate_chain(std::vector<LeaningStory>(6), {}, 1).survey.graph;
    graph.factors[2].measured.position_m.z += blunder_m * 2;
    EXPECT_FALSE(solve_graph(graph).consistent) << blunder_m;
  }
}

TEST(Outliers, ASecondLoopElsewhereDoesNotPlaceIt) {
  FactorGraph graph = simulate_chain(std::vector<LeaningStory>(6), {.scale = 0}, 1).survey.graph;
  for (int copy = 0; copy < 3; ++copy) graph.factors.push_back(graph.factors[0]);
  FactorGraph repeated = graph;
  graph.factors[3].measured.position_m.z += 20;
  graph.factors[3].information = isotropic(0.1, 0.01);
  EXPECT_FALSE(solve_graph(graph).consistent);
  repeated.factors[0].measured.position_m.z += 20;
  const GraphSolution solution = solve_graph(repeated);
  EXPECT_TRUE(solution.consistent);
  ASSERT_EQ(solution.outliers.size(), 1);
  EXPECT_EQ(solution.outliers[0].factor, 0);
}

TEST(Outliers, UnderstatedNoiseWidensTheBandsAndIsNoOutlier) {
  const auto solve = [](double scale) {
    return solve_graph(simulate_joints(kOneStory, {.scale = scale}, 1).survey.graph);
  };
  const auto deviation_m = [](const GraphSolution& solution) {
    return node_deviations(solution, std::array{0})[0].position_m.x;
  };
  const GraphSolution noisy = solve(3);
  EXPECT_NEAR(noisy.noise_scale, 3, 0.15);
  EXPECT_LT(noisy.outliers.size(), 3);
  EXPECT_NEAR(deviation_m(noisy) / deviation_m(solve(1)), 3, 0.2);
}

TEST(Outliers, BiasedOdometryIsNoticed) {
  EXPECT_FALSE(
      solve_graph(
          simulate_joints(kOneStory, {.radio_range_m = 0.01, .biased = true}, 1).survey.graph)
          .consistent);
}

TEST(Refusals, NameTheNode) {
  const FactorGraph chain = simulate_chain(kLeaning, {}, 1).survey.graph;
  FactorGraph graph = chain;
  graph.factors.push_back(
      {Measure::kPose, graph.add({"island"}), graph.add({"islet"}), {}, isotropic(1)});
  expect_refusal(graph, "isl", "disconnected");

  graph = chain;
  const int point = graph.add({"loose", false, Pose{.position_m = {1, 2, 3}}});
  for (const int from : {0, 1, 2})
    graph.factors.push_back({Measure::kRange, from, point, {.position_m = {4}}, isotropic(1)});
  graph.factors.pop_back();
  expect_refusal(graph, "loose", "underdetermined");
  graph.nodes[point].start.reset();
  expect_refusal(graph, "loose", "start");

  graph = chain;
  graph.factors[1].information[1] = graph.factors[1].information[6] = 1e9;
  expect_refusal(graph, R"(from "M1" to "M2")", "positive definite");

  graph = simulate_joints(kOneStory, {}, 1).survey.graph;
  for (int i = 0; i < 3; ++i)
    first_factor(graph, Measure::kMount, i).measured.position_m = {0.1 * i, 0.2 * i, 0.1};
  expect_refusal(graph, "A1-0", "collinear");
  first_factor(graph, Measure::kMount).from = kWorld;
  expect_refusal(graph, "A1-0", "needs three mounts");
}

TEST(Refusals, APositionAloneLeavesTheWholeSurveyFreeToTurn) {
  FactorGraph graph = simulate_joints(kOneStory, {}, 1).survey.graph;
  first_factor(graph, Measure::kPose).measure = Measure::kOffset;
  expect_refusal(graph, "node \"", "underdetermined");
}

TEST(Refusals, AGraphTooTangledToSolveIsRefusedAtOnce) {
  FactorGraph graph = simulate_chain(std::vector<LeaningStory>(5000), {}, 1).survey.graph;
  Random random(1);
  for (int from = 0; from < 4000; ++from) {
    for (int copy = 0; copy < 3; ++copy) {
      graph.factors.push_back({Measure::kPose,
                               from,
                               from + 1 + static_cast<int>(random.index(4999 - from)),
                               {},
                               isotropic(1)});
    }
  }
  expect_refusal(graph, "node \"M", "too many");
}

}  // namespace
}  // namespace plumbline::estimators::survey
