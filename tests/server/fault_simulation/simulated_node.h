#pragma once

#include <deque>
#include <memory>

#include "server/alerts/alert_standby.h"
#include "server/cluster/assignment.h"
#include "tests/server/fault_simulation/simulated_server.h"

// A node of a cluster for one building. The owner, step(), commits, archive, assignment, ledger and
// backup are real. The threads of server/cluster and of the alert centre are modelled, each by a
// function that runs once in a turn.

namespace plumbline::tests {

inline constexpr int kTurnsInPairSecond = 10;
inline constexpr TimeNs kTurnNs = kSecondNs / kTurnsInPairSecond;

// A safeguard that is taken out, to show that the checks can fail.
enum class Sabotage { kNone, kNoCompareAndSwap, kNoAlertStandby, kNoCatchingUp, kNoAlertSharing };

// What the nodes have in common: the true time, the database and the webhook.
struct Cluster {
  struct Lease {
    TimeNs renewed_ns = 0;
    std::shared_ptr<const server::MemberReport> report;
  };

  std::mt19937_64 random;
  Sabotage sabotage = Sabotage::kNone;
  TimeNs now_ns = 0;
  bool is_database_up = true;
  bool loses_answers = false;  // Of the database and the webhook, after they have done their part.

  std::map<std::string, Lease> leases;
  std::uint64_t changes = 0;
  std::map<std::uint64_t, std::pair<std::string, v1::Alert>> alerts;  // With the node, by change.
  std::uint64_t version = 0;
  state::SavedBuilding state;
  Surroundings tables;
  std::vector<v1::Alert> webhook;

  // For the checks. They must not throw, since the server would catch that.
  std::function<void(const server::Share&)> before_write;
  std::function<void(const std::string& node, const v1::Alert&)> on_finding;

  bool one_in(int count) { return random() % count == 0; }
  bool is_answer_lost() { return loses_answers && one_in(2); }
};

class SimulatedNode;

// What outlasts a node's process.
struct Machine {
  Machine(std::string node_name, Cluster& cluster);
  ~Machine();

  bool is_awake() const { return node && !is_frozen && !disk.has_crashed(); }
  void bury_node();

  const std::string name;
  const TimeNs clock_error_ns;
  SimulatedDisk disk;
  Surroundings world;
  std::vector<server::LedgerEntry> alert_log;
  std::vector<server::Member> members;  // As last read.
  bool is_frozen = false;
  bool reaches_peer = true;
  bool reaches_database = true;
  bool reaches_sensors = true;
  bool reaches_webhook = true;
  std::unique_ptr<SimulatedNode> node;
};

// A pushed packet on its way to the nodes' disks.
struct Spreading {
  std::vector<ingest::SampleBlock> blocks;
  TimeNs since_ns = 0;
  int unanswered = 0;
  int stored = 0;
};

class SimulatedNode final : public SimulatedServer {
 public:
  static constexpr const char* kRoute = "webhook";

  SimulatedNode(Machine& machine, Cluster& cluster, const server::LoadedBuilding& building);

  // Runs each thread that is due, in a random order.
  void run_turn(Machine& other, const std::function<void()>& after_each);
  // After a freeze, the threads wake one by one.
  void thaw();

  server::BuildingOwner& hotel() const { return *hotel_; }
  const server::BuildingPlan& plan() const { return plan_; }
  server::Ledger& ledger() { return ledger_; }
  // As Peers::spread.
  void spread(const std::shared_ptr<Spreading>& packet, const Machine& other);
  // The node that answers a person's request to this one, as in forwarding.cc.
  Machine& forward(Machine& other) const;
  // Acknowledges the newest alert that needs it. Returns its id, or nothing.
  std::optional<std::string> acknowledge(const std::string& person);

  void report(const v1::Alert& finding) override;
  bool sync() override;
  std::optional<v1::Event> stored_event(const std::string& id) override;
  server::Draws stored_draws(const std::string& event) override;

 private:
  enum Thread {
    kMain,
    kLease,
    kStates,
    kAlerts,
    kRelay,
    kBackup,
    kDelivery,
    kLink,
    kCatchUp,
    kWork,
    kThreadCount
  };
  enum class Call { kAnswered, kWaits, kFailed };
  struct Attempt {
    server::AlertPointer revision;
    std::string error;
  };

  void pause(Thread thread, double seconds);
  Call call_database(Thread thread, double limit_s);
  const Surroundings& tables() const;
  bool can_reach(const Machine& other) const;
  void store_packet(const std::shared_ptr<Spreading>& packet);

  void tick();
  void renew_and_plan();
  void exchange_state();
  void follow_state();
  void pass_on(const Machine& other);
  void catch_up(const Machine& other);

  // simulated_alerts.cc
  server::AlertStandby::Time backup_time() const;
  server::AlertPart part() const;
  void revise(const v1::Alert& finding);
  void publish(v1::Alert next);
  void exchange_alerts();
  void hear_alerts();
  void share_alert(const v1::Alert& alert);
  void relay_alerts(const Machine& other);
  void back_up();
  void deliver();
  void write_alert_log();

  Machine& machine_;
  Cluster& cluster_;
  server::BuildingOwner* hotel_ = nullptr;
  std::array<TimeNs, kThreadCount> due_ns_{};
  std::array<std::optional<TimeNs>, kThreadCount> calling_since_ns_;

  server::Assignment assignment_;
  server::BuildingFacts facts_;
  TimeNs facts_ns_ = 0;
  TimeNs renewed_ns_ = 0;
  TimeNs last_turn_ns_ = 0;
  TimeNs woke_ns_ = 0;
  server::BuildingPlan plan_;
  std::optional<bool> planned_with_database_;
  std::uint64_t generation_ = 0;

  std::shared_ptr<const server::Share> waiting_write_;
  std::shared_ptr<const server::Share> write_;
  std::optional<server::Shared> answer_;
  std::uint64_t followed_version_ = 0;
  std::uint64_t followed_taken_on_ = 0;
  std::uint64_t states_caught_up_ = 0;

  std::deque<std::shared_ptr<Spreading>> passing_;
  TimeNs peer_answered_ns_ = 0;
  bool is_link_broken_ = true;
  std::optional<std::vector<ingest::SampleBlock>> fetched_;
  std::uint64_t fetched_generation_ = 0;
  std::uint64_t samples_caught_up_ = 0;

  const std::vector<server::AlertRoute> routes_ = {{.name = kRoute}};
  std::map<std::string, v1::Alert> unshared_alerts_;
  std::map<std::string, std::pair<v1::Alert, TimeNs>> untold_alerts_;
  std::uint64_t alert_cursor_ = 0;
  bool has_heard_all_ = false;
  server::Ledger ledger_{{}, [this](const v1::Alert& alert) { share_alert(alert); }};
  server::AlertStandby backup_{ledger_, [this](const v1::Alert&) { return part(); }};
  std::vector<Attempt> attempts_;
  std::map<std::string, TimeNs> retry_ns_;  // By alert.
};

}  // namespace plumbline::tests
