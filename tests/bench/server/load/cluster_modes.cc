#include <fmt/core.h>

#include <map>
#include <thread>

#include "plumbline/v1/alert.pb.h"
#include "plumbline/v1/cluster_service.pb.h"
#include "proto/messages.h"
#include "server/cli/client.h"
#include "tests/bench/server/load/figures.h"
#include "tests/bench/server/load/modes.h"
#include "tests/bench/server/load/served_city.h"
#include "tests/support/postgres.h"

namespace plumbline::bench {
namespace {

using tests::RunningServer;

// The private database of a server that does nothing else.
class SharedDatabase {
 public:
  SharedDatabase() { tests::psql(tests::database_url(host_.data_dir()), "CREATE DATABASE shared"); }

  std::string settings_for(const std::string& node) const {
    return fmt::format("cluster.node = \"{}\"\ndatabase.url = \"{}\"\n", node,
                       tests::database_url(host_.data_dir(), "shared"));
  }

 private:
  tests::ScratchFolder folder_;
  RunningServer host_{{"--building", folder_.write("host.toml", tests::example_building())}};
};

void await_status(const RunningServer& node,
                  const std::function<bool(const v1::ClusterStatus&)>& holds) {
  const bool came = tests::eventually([&] {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    v1::ClusterStatus status;
    server::Client({.address = node.grpc()})
        .call("plumbline.v1.ClusterService.GetCluster", v1::GetClusterRequest(), status);
    return status.nodes_size() == 2 && holds(status);
  });
  if (!came) throw std::runtime_error("the nodes did not settle:\n" + node.log());
}

void print_cost(const char* stage, const std::vector<const RunningServer*>& nodes,
                const std::function<void()>& work) {
  std::vector<double> before_s;
  before_s.reserve(nodes.size());
  for (const RunningServer* node : nodes) before_s.push_back(cpu_s_of(node->id()));
  const Clock::time_point began = Clock::now();
  work();
  fmt::print("{}:", stage);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    fmt::print(" {:.3f} cores and {:.0f} MB;",
               (cpu_s_of(nodes[i]->id()) - before_s[i]) / seconds(Clock::now() - began),
               peak_memory_mb(nodes[i]->id()));
  }
  fmt::print("\n");
}

void print_repeats(const tests::WebhookReceiver& webhook) {
  std::map<std::string, int> counts;
  int messages = 0;
  for (const std::string& body : webhook.accepted()) {
    v1::Alert alert;
    from_json(body, alert);
    if (alert.kind() != v1::ALERT_KIND_DRIFT) continue;
    ++counts[alert.idempotency_key()];
    ++messages;
  }
  fmt::print("drift alerts: {}, and {} repeats\n", counts.size(), messages - std::ssize(counts));
}

void play(ServedCity& served, const std::vector<const RunningServer*>& nodes) {
  Schedule schedule = Schedule::from_now(served.city, 0);
  std::size_t next = 0;
  const auto play_until = [&](double end_s) {
    next = schedule.play(served.sender(), next, [&](std::size_t packet) {
      return packet >= served.city.packet_at(end_s);
    });
  };
  print_cost("  before", nodes, [&] { play_until(City::kShakingFromS); });
  print_cost("  shaking", nodes, [&] { play_until(City::kShakingToS); });
  served.grpc->await_acknowledgements();
  print_repeats(served.webhook);
}

}  // namespace

void measure_pair(int buildings) {
  City city({.buildings = buildings, .shaking = true, .length_s = City::kShakingToS + 10});
  {
    fmt::print("one server\n");
    ServedCity alone(city, 0);
    play(alone, {&*alone.server});
  }
  const SharedDatabase database;
  ServedCity served(city, 0, database.settings_for("a"));
  const RunningServer other({"--building", served.folder.path(), "--webhook", served.webhook.url(),
                             "--config",
                             served.folder.write("second.conf", database.settings_for("b"))});
  await_status(other,
               [](const v1::ClusterStatus& status) { return status.nodes(1).leading_count() > 0; });
  fmt::print("the node that is pushed to; the other\n");
  play(served, {&*served.server, &other});
}

void measure_listed(int buildings) {
  const City city({.buildings = buildings, .length_s = City::kShakingToS + 10});
  const SharedDatabase database;
  const tests::ScratchFolder folder;
  for (int i = 0; i < buildings; ++i) folder.write(City::id(i) + ".toml", city.file_text(i));
  const auto arguments = [&](const std::string& node) -> std::vector<std::string> {
    return {"--building", folder.path(), "--config",
            folder.write(node + ".conf", database.settings_for(node))};
  };
  const RunningServer first(arguments("a"));
  const RunningServer other(arguments("b"));
  other.ask({"cluster", "drain", "b", "--no-wait"});
  await_status(
      other, [](const v1::ClusterStatus& status) { return status.nodes(1).building_count() == 0; });
  print_cost("the node that runs them all, without samples; the node that only lists them",
             {&first, &other}, [] { std::this_thread::sleep_for(std::chrono::seconds(20)); });
}

}  // namespace plumbline::bench
