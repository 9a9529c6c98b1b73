#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <thread>

#include "base/text_table.h"
#include "plumbline/v1/cluster_service.pb.h"
#include "server/cli/remote.h"

namespace plumbline::server {
namespace {

struct Arguments : RemoteArguments {
  v1::NodeRequest request;
  bool no_wait = false;
};

std::string state_of(const v1::ClusterNode& node) {
  if (!node.alive()) return node.draining() ? "drained, stopped" : "SILENT";
  if (!node.draining()) return "running";
  return node.building_count() == 0 ? "drained" : "draining";
}

std::string format_status(const v1::ClusterStatus& status) {
  constexpr std::size_t kMostNamed = 10;
  std::vector<std::vector<std::string>> rows = {
      {"Node", "State", "Runs", "Leads", "Address", "Version"}};
  for (const v1::ClusterNode& node : status.nodes()) {
    rows.push_back({node.name(), state_of(node), std::to_string(node.building_count()),
                    std::to_string(node.leading_count()), node.address(), node.version()});
  }
  const std::string table = format_table(rows) + "\n";
  if (!status.database_up()) {
    return table +
           fmt::format("Node {} cannot reach the database, so this is old news.\n", status.node());
  }
  std::vector<std::string> unprotected;
  for (const v1::BuildingNodes& building : status.buildings()) {
    if (building.nodes_size() < 2) unprotected.push_back(building.building());
  }
  if (unprotected.empty()) return table + "Every building has two nodes.\n";
  const std::size_t count = unprotected.size();
  unprotected.resize(std::min(count, kMostNamed));
  return table +
         fmt::format("Without a second node: {}{}\n", fmt::join(unprotected, ", "),
                     count > kMostNamed ? fmt::format(" and {} more", count - kMostNamed) : "");
}

v1::ClusterStatus get_status(const Arguments& arguments) {
  return arguments.call<v1::ClusterStatus>("ClusterService.GetCluster", v1::GetClusterRequest());
}

void drain(const Arguments& arguments) {
  auto status = arguments.call<v1::ClusterStatus>("ClusterService.DrainNode", arguments.request);
  for (std::uint32_t shown = 0; !arguments.no_wait; status = get_status(arguments)) {
    const auto node =
        std::ranges::find(status.nodes(), arguments.request.node(), &v1::ClusterNode::name);
    if (node == status.nodes().end() || node->building_count() == 0) break;
    if (!node->draining()) throw std::runtime_error("the node has been resumed meanwhile");
    if (std::exchange(shown, node->building_count()) != node->building_count()) {
      fmt::print(stderr, "waiting for other nodes to take over {} of its buildings\n", shown);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(500));
  }
  arguments.print(status, format_status(status));
}

Command node_command(const std::string& name, const std::string& summary,
                     const std::function<void(const Arguments&)>& run) {
  const auto arguments = std::make_shared<Arguments>();
  std::vector<Option> options = {{"NODE", arguments->request.mutable_node(), "Its name", true}};
  if (name == "drain") options.push_back({"--no-wait", &arguments->no_wait, "Return at once"});
  return {.name = name,
          .summary = summary,
          .example = "plumbline cluster " + name + " north",
          .options = arguments->options_after(std::move(options)),
          .run = [arguments, run] { run(*arguments); }};
}

std::function<void(const Arguments&)> calling(const std::string& rpc) {
  return [rpc](const Arguments& arguments) {
    const auto status =
        arguments.call<v1::ClusterStatus>("ClusterService." + rpc, arguments.request);
    arguments.print(status, format_status(status));
  };
}

}  // namespace

Command cluster_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {
      .name = "cluster",
      .summary = "Show the nodes of a cluster, or take one out of service",
      .example = "plumbline cluster",
      .options = arguments->options_after({}),
      .run =
          [arguments] {
            const v1::ClusterStatus status = get_status(*arguments);
            arguments->print(status, format_status(status));
          },
      .subcommands = {
          node_command("drain", "Move a node's buildings to the others, and wait for that", drain),
          node_command("resume", "Give a drained node its buildings back", calling("ResumeNode")),
          node_command("remove", "Forget a node that has stopped for good",
                       calling("RemoveNode"))}};
}

}  // namespace plumbline::server
