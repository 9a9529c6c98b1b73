#include "server/cluster/assignment.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <random>

#include "server/cluster/redundancy.h"

namespace plumbline::server {
namespace {

using testing::HasSubstr;

constexpr double kRoundS = 0.2;

// Nodes that take turns to store their reports and to plan, as they do around the database.
class Planners : public testing::Test {
 protected:
  struct Planner {
    Assignment assignment;
    Plan plan;
    bool is_running = true;
    bool has_database = true;
    bool has_samples = true;
    double renewed_s = 0;
    bool draining = false;
    std::shared_ptr<const MemberReport> stored = std::make_shared<MemberReport>();
  };

  Planners() {
    for (int i = 0; i < 300; ++i) ids.push_back("building-" + std::to_string(i));
  }

  void add(const std::string& name) { nodes.emplace(name, Planner{Assignment(name, {})}); }

  void run(double seconds, const std::function<void()>& check = [] {}) {
    for (const double end_s = now_s + seconds; now_s < end_s; now_s += kRoundS) {
      for (auto& [name, node] : nodes) {
        if (node.is_running) take_turn(node);
        check();
      }
    }
  }

  int count(const std::string& building, bool (*is_so)(const BuildingPlan&)) const {
    return static_cast<int>(std::ranges::count_if(nodes, [&](const auto& each) {
      const BuildingPlan* own = each.second.plan.find(building);
      return each.second.is_running && own != nullptr && is_so(*own);
    }));
  }
  static bool is_ready(const BuildingPlan& plan) { return plan.claim.ready; }
  static bool runs(const BuildingPlan& plan) { return plan.duty != Duty::kAway; }
  static bool leads(const BuildingPlan& plan) { return plan.duty == Duty::kLeads; }

  int share_of(const std::string& node, bool (*is_so)(const BuildingPlan&)) const {
    return static_cast<int>(std::ranges::count_if(
        nodes.at(node).plan.buildings, [&](const auto& each) { return is_so(each.second); }));
  }

  void expect_two_nodes_and_one_leader() const {
    for (const std::string& id : ids) {
      ASSERT_EQ(count(id, runs), 2) << id;
      ASSERT_EQ(count(id, is_ready), 2) << id;
      ASSERT_EQ(count(id, leads), 1) << id;
    }
  }

  void start_three() {
    for (const char* name : {"a", "b", "c"}) add(name);
    run(50);
  }

  std::vector<std::string> ids;
  std::map<std::string, Planner> nodes;
  double now_s = 1000;

 private:
  void take_turn(Planner& node) {
    Assignment::Inputs inputs = {.members = node.plan.members,
                                 .database_up = node.has_database,
                                 .has_lapsed = now_s - node.renewed_s > kLeaseS,
                                 .caught_up = node.plan.generation,
                                 .now_s = now_s};
    if (node.has_database) {
      MemberReport report;
      for (const std::string& id : ids) {
        const BuildingPlan* own = node.plan.find(id);
        report.claims[id] = own != nullptr ? own->claim : Claim();
      }
      node.stored = std::make_shared<MemberReport>(report);
      node.renewed_s = now_s;
      inputs.members.clear();
      for (const auto& [name, each] : nodes) {
        inputs.members.push_back({name, now_s - each.renewed_s, each.draining, each.stored});
      }
    }
    std::map<std::string, BuildingFacts> facts;
    for (const std::string& id : ids) facts[id] = {.has_samples = node.has_samples};
    node.plan = node.assignment.update(inputs, facts);
  }
};

TEST_F(Planners, EachBuildingGetsTwoNodesAndTheNodesShareTheLoad) {
  start_three();
  expect_two_nodes_and_one_leader();
  // Binomial counts out of 300 have a standard deviation of 8.2.
  for (const auto& [name, node] : nodes) {
    EXPECT_NEAR(share_of(name, runs), 200, 30);
    EXPECT_NEAR(share_of(name, leads), 100, 30);
  }
}

TEST_F(Planners, AddingAndDrainingNodesNeverLeavesABuildingWithOneNode) {
  start_three();
  const auto is_covered = [&] {
    for (const std::string& id : ids) ASSERT_GE(count(id, is_ready), 2) << id;
  };
  add("d");
  run(50, is_covered);
  expect_two_nodes_and_one_leader();
  EXPECT_NEAR(share_of("d", runs), 150, 30);
  nodes.at("a").draining = true;
  run(50, is_covered);
  expect_two_nodes_and_one_leader();
  EXPECT_EQ(share_of("a", runs), 0);
}

TEST_F(Planners, TheLeadPassesWithTheLeaseButBuildingsMoveOnlyLater) {
  start_three();
  const int before = share_of("b", runs);
  nodes.at("a").is_running = false;
  run(2);
  for (const std::string& id : ids) ASSERT_EQ(count(id, leads), 1) << id;
  run(20);
  EXPECT_EQ(share_of("b", runs), before);
  run(15);
  expect_two_nodes_and_one_leader();
}

TEST_F(Planners, WithoutTheDatabaseBothNodesLeadAndItsReturnMovesNothing) {
  start_three();
  const int before = share_of("a", runs);
  for (auto& [name, node] : nodes) node.has_database = false;
  run(60);
  for (const std::string& id : ids) ASSERT_EQ(count(id, leads), 2) << id;
  nodes.at("a").has_database = true;
  run(5, [&] { ASSERT_EQ(share_of("a", runs), before); });
  for (auto& [name, node] : nodes) node.has_database = true;
  run(2);
  expect_two_nodes_and_one_leader();
}

TEST_F(Planners, TheLastNodeTakesAllOnOnceItCouldHaveFoundThatItIsCutOff) {
  start_three();
  const int before = share_of("c", runs);
  nodes.at("a").is_running = nodes.at("b").is_running = false;
  run(4);
  EXPECT_EQ(share_of("c", runs), before);
  run(2);
  EXPECT_EQ(share_of("c", leads), std::ssize(ids));
}

TEST_F(Planners, ANodeWithoutSamplesGivesUpTheLead) {
  start_three();
  nodes.at("a").has_samples = false;
  run(12);
  EXPECT_EQ(share_of("a", leads), 0);
  for (const std::string& id : ids) ASSERT_EQ(count(id, leads), 1) << id;
}

TEST_F(Planners, TheyAgreeAgainAfterAnyRunOfFaults) {
  ids.resize(20);
  start_three();
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    std::mt19937_64 random(seed);
    for (int change = 0; change < 10; ++change) {
      Planner& node = std::next(nodes.begin(), static_cast<int>(random() % 3))->second;
      const std::array flags = {&node.is_running, &node.has_database, &node.has_samples,
                                &node.draining};
      bool& flag = *flags.at(random() % flags.size());
      flag = !flag;
      run(static_cast<double>(random() % 40));
    }
    for (auto& [name, node] : nodes) {
      node.is_running = node.has_database = node.has_samples = true;
      node.draining = false;
    }
    run(60);
    expect_two_nodes_and_one_leader();
  }
}

TEST_F(Planners, OneNodeTellsOfALastingLossOfRedundancy) {
  start_three();
  RedundancyWatch on_b("b");
  RedundancyWatch on_c("c");
  const auto finding = [&](RedundancyWatch& watch, const std::string& name) {
    return watch.update(nodes.at(name).plan, [](const std::string&) { return true; }, now_s);
  };
  EXPECT_FALSE(finding(on_b, "b"));
  EXPECT_FALSE(finding(on_c, "c"));
  nodes.at("a").is_running = false;
  run(2);
  EXPECT_FALSE(finding(on_b, "b"));
  EXPECT_FALSE(finding(on_c, "c"));
  run(6);
  EXPECT_THAT(finding(on_b, "b").value_or(v1::Alert()).detail(), HasSubstr("Node a has stopped"));
  EXPECT_FALSE(finding(on_c, "c"));
}

}  // namespace
}  // namespace plumbline::server
