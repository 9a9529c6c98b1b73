#include <gmock/gmock.h>

#include <deque>
#include <map>

#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

// By building, the axes of its final result, after all were played flat out at once.
std::map<std::string, std::string> results_with(int shards, const std::deque<Scenario>& scenarios) {
  const ScratchFolder folder;
  std::vector<std::string> arguments = {
      "--config", folder.write("server.toml", "shards = " + std::to_string(shards))};
  for (const Scenario& each : scenarios) {
    arguments.insert(arguments.end(), {"--building", each.building});
  }
  const RunningServer server(arguments);
  std::deque<Process> senders;
  for (const Scenario& each : scenarios) senders.emplace_back(each.replay_command(server.grpc()));
  for (Process& sender : senders) EXPECT_EQ(sender.wait(), 0) << sender.err();
  std::map<std::string, std::string> results;
  for (const v1::Event& event : final_events(server, static_cast<int>(scenarios.size()))) {
    results[event.building()] += event.assessment().axes(0).SerializeAsString();
  }
  return results;
}

TEST(Shards, OneAndSeveralGiveTheSameResults) {
  std::deque<Scenario> scenarios;
  for (const std::string seed : {"1", "2", "3", "4", "5"}) {
    scenarios.emplace_back(std::vector<std::string>{"--pga-g", "0.3", "--seed", seed},
                           example_building("b" + seed));
  }
  const auto one = results_with(1, scenarios);
  EXPECT_EQ(one.size(), scenarios.size());
  EXPECT_TRUE(results_with(4, scenarios) == one);
}

}  // namespace
}  // namespace plumbline::tests
