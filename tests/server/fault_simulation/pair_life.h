#pragma once

#include <array>
#include <set>

#include "tests/server/fault_simulation/life.h"
#include "tests/server/fault_simulation/simulated_node.h"

namespace plumbline::tests {

// Times are in turns from the start of the life.
struct PairFault {
  enum Kind {
    kKill,
    kPowerCut,
    kNewMachine,  // The node is lost with its disk. An empty one comes, under any name.
    kBlackout,    // A power cut of both nodes and the database.
    kFreeze,
    kIsolation,  // The next four at once.
    kCutFromPeer,
    kCutFromDatabase,
    kCutFromSensors,
    kCutFromWebhook,
    kDatabaseOutage,
    kLostAnswers,
    kKindCount,
  };
  Kind kind = kKill;
  int place = 0;  // Which of the two machines.
  int from = 0;
  int to = 0;
};

// A person looks at the building through one node, and acts through it a while later.
struct Visit {
  enum Kind { kAcknowledgement, kUnsafePlacard, kFinding, kReset, kSurvey, kKindCount };
  Kind kind = kAcknowledgement;
  int place = 0;
  int looks = 0;
  int acts = 0;
};

struct PairScript {
  enum Feed { kPushed, kPulled, kPulledWithoutBacklog };
  Feed feed = kPushed;
  int turns_for_a_packet = 1;  // Of a backlog.
  std::vector<Earthquake> earthquakes;
  std::vector<PairFault> faults;
  std::vector<Visit> visits;
};

PairScript draw_pair_script(std::uint64_t seed);
std::string describe(const PairScript& script);

// As Life, for a building on two nodes.
class PairLife {
 public:
  // How often each promise was put to the test, or was excused.
  using Tally = std::map<std::string, int>;

  PairLife(PairScript script, std::uint64_t seed, Sabotage sabotage = Sabotage::kNone);
  void run();

  const Cluster& cluster() const { return cluster_; }
  const Tally& tally() const { return tally_; }

 private:
  static constexpr int kPostEventS = 15;

  struct Place {
    std::unique_ptr<Machine> machine;
    int starts = 0;
    int next_second = 0;                // To pull.
    std::shared_ptr<int> stored_until;  // Of those pulled.
    // The last turns in which the node was not awake, or was cut off.
    int missed_database = 0;
    int missed_webhook = 0;
  };
  // An earthquake, with any aftershock that comes before its event has ended.
  struct Shaking {
    int from_s = 0;
    int to_s = 0;
    std::optional<int> damage_s;         // The onset of its first damaging part.
    std::optional<int> stored_critical;  // The turn from which the database has it so.
    bool was_seen_critical = false;      // By a person who went on to reset the building.
    std::array<std::optional<int>, 2> found;
  };
  // What a node has told a person that it has done.
  struct Accepted {
    Visit::Kind kind = Visit::kAcknowledgement;
    std::string person;
    std::string node;
    bool without_database = false;
    int turn = 0;
  };

  // pair_life.cc
  void run_turn();
  void apply_faults(int place);
  bool is_active(PairFault::Kind kind, std::optional<int> place = std::nullopt) const;
  void replace_machine(int place);
  std::vector<ingest::SampleBlock> packet(int second) const;
  void pull(Place& place);
  void push();
  void visit(std::size_t number);
  void act(const Visit& visit, const std::string& person, const v1::BuildingState& seen,
           Place& place);

  // pair_promises.cc
  static bool covers(const ingest::Coverage& times, int from_s, int to_s);
  static bool is_critical(const v1::Alert& alert);
  void require(bool holds, const std::string& otherwise);
  bool has(PairFault::Kind kind) const;
  bool has_one_fault() const;
  void list_shakings();
  Shaking* shaking_of(const std::string& event);
  void note_finding(const std::string& node, const v1::Alert& finding);
  void check_write(const server::Share& write);
  void check_replacement(const v1::Event& old, const v1::Event& next);
  void check_leader(const Place& place);
  void check_alarms();

  // pair_outcome.cc
  bool is_whole(const Shaking& shaking) const;
  void check_events();
  void check_messages();
  void check_last_words();
  void check_acts();
  bool is_stored(const Accepted& accepted) const;
  void check_agreement();

  const PairScript script_;
  const server::LoadedBuilding building_ = shaken_building();
  Cluster cluster_;
  int turn_ = 0;
  int machines_ = 0;

  int entry_ = 0;  // The place to which the digitizer pushes.
  int acknowledged_s_ = 0;
  int progress_turn_ = 0;
  std::deque<std::shared_ptr<Spreading>> in_flight_;

  std::vector<Shaking> shakings_;
  std::map<std::size_t, v1::BuildingState> seen_;  // By visit.
  std::map<std::string, std::string> unanswered_;  // The node that each person waits for.
  std::vector<Accepted> accepted_;
  std::set<std::string> refused_resets_;
  std::string broken_promise_;
  Tally tally_;
  std::array<Place, 2> places_;
};

}  // namespace plumbline::tests
