#pragma once

#include <gmock/gmock.h>

#include <csignal>
#include <deque>
#include <set>

#include "plumbline/v1/cluster_service.pb.h"
#include "plumbline/v1/inspection_service.pb.h"
#include "tests/support/postgres.h"
#include "tests/support/scenario.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::tests {

// Real nodes on loopback that share a PostgreSQL, a building and a webhook. The database is the
// private one of a server that does nothing else.
class Nodes : public testing::Test {
 protected:
  Nodes() { psql(database_url(host_.data_dir()), "CREATE DATABASE shared"); }
  void TearDown() override {
    signal_database(SIGCONT);
    for (RunningServer& node : nodes_) {
      if (HasFailure()) std::cerr << node.log() << '\n';
    }
  }

  std::string url() const { return database_url(host_.data_dir(), "shared"); }
  std::vector<std::string> arguments_for(const std::string& name) const {
    return {"--node",     name,           "--database", url(),
            "--building", quake.building, "--webhook",  webhook.url()};
  }
  RunningServer& add_node() {
    return nodes_.emplace_back(arguments_for({static_cast<char>('a' + nodes_.size())}));
  }
  RunningServer& node(const std::string& name) { return nodes_.at(name.at(0) - 'a'); }
  std::deque<RunningServer>& nodes() { return nodes_; }
  void signal_database(int signal) const { signal_cluster(host_.data_dir(), signal); }

  static v1::ClusterStatus status_at(const RunningServer& node) {
    return call<v1::ClusterStatus>(node, "ClusterService.GetCluster", v1::GetClusterRequest());
  }

  // Starts that many, and waits until they agree on a leader and one other node for the building.
  void start(int count) {
    for (int i = 0; i < count; ++i) add_node();
    std::set<std::string> views;
    v1::BuildingNodes building;
    const bool agree = eventually([&] {
      views.clear();
      for (const RunningServer& each : nodes_) {
        building = status_at(each).buildings(0);
        views.insert(building.ShortDebugString());
      }
      return views.size() == 1 && building.nodes_size() == 2 && !building.leader().empty();
    });
    if (!agree) throw std::runtime_error(testing::PrintToString(views) + nodes_.front().log());
    leader_name = building.leader();
    standby_name = building.nodes(building.nodes(0) == leader_name ? 1 : 0);
  }
  RunningServer& leader() { return node(leader_name); }
  RunningServer& standby() { return node(standby_name); }
  RunningServer& third() {
    return *std::ranges::find_if(nodes_, [&](const RunningServer& each) {
      return &each != &leader() && &each != &standby();
    });
  }

  void shake_through(const RunningServer& node, const std::string& start = "2026-03-01T04:05:00Z") {
    const Finished done = node.ask(quake.replay(start));
    if (done.exit_code != 0) throw std::runtime_error(done.err);
  }

  std::vector<v1::Alert> delivered(v1::AlertKind kind = v1::ALERT_KIND_DRIFT) const {
    std::vector<v1::Alert> alerts;
    for (const std::string& body : webhook.accepted()) {
      v1::Alert alert;
      from_json(body, alert);
      if (alert.kind() == kind) alerts.push_back(alert);
    }
    return alerts;
  }
  bool final_alert_arrives() const {
    return eventually([&] { return std::ranges::any_of(delivered(), &v1::Alert::final_estimate); });
  }
  std::string count_of(const std::string& view) const {
    return psql(url(), "SELECT count(*) FROM plumbline_views." + view);
  }

  static Finished post_placard(const RunningServer& node, const std::string& kind) {
    return node.ask({"placard", "hotel", kind, "--name", "Duty engineer", "--reason", "As seen",
                     "--basis", state_of(node).basis()});
  }

  const Scenario quake{{"--pga-g", "0.8", "--duration-s", "8"}};
  WebhookReceiver webhook;
  std::string leader_name;
  std::string standby_name;

 private:
  RunningServer host_{{"--building", quake.building}};
  std::deque<RunningServer> nodes_;
};

}  // namespace plumbline::tests
