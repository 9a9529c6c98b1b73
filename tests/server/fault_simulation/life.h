#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/server/fault_simulation/shaken_building.h"
#include "tests/server/fault_simulation/simulated_server.h"

namespace plumbline::tests {

// What goes wrong in a life, and when.
struct Fault {
  enum Kind {
    kClockStep,      // All clocks are `amount` seconds off for a while.
    kStrayBlock,     // One violent second, dated `amount` seconds off.
    kOutage,         // Afterwards the backlog comes first, at `amount` packets a second.
    kBacklogBeside,  // The same beside live packets, and one time in four newest first.
    kKill,
    kPowerCut,
    kStop,
    kDamage,  // A kill, and then one file is flipped, cut or removed.
    kLostAlertLog,
    kFullDisk,
    kFailingReads,
    kReload,  // With or without the middle sensor, by `amount`.
    kReset,   // A person looks, and resets the building a while later.
    kKindCount,
  };
  Kind kind = kKill;
  int at_s = 0;
  int lasts_s = 0;
  std::int64_t amount = 0;
};

struct Script {
  std::vector<Earthquake> earthquakes;
  std::vector<Fault> faults;
};

Script draw_script(std::uint64_t seed);
std::string describe(const Script& script);
std::string describe(const v1::Event& event);

// Runs a script on a simulated clock, disk and network. The same seed gives the same life. It
// throws std::logic_error when the server breaks a promise.
class Life {
 public:
  Life(Script script, std::uint64_t seed);
  void run();

  const Surroundings& world() const { return world_; }
  // Those that were held to every promise: one event, with the right verdict and alert.
  int whole_earthquakes() const { return whole_earthquakes_; }

 private:
  struct Packet {
    int second = 0;  // Negative for a stray.
    std::vector<ingest::SampleBlock> blocks;
    bool in_flight = false;
    bool acknowledged = false;
    bool was_overtaken = false;  // The server had the next packet before it.
  };

  // life.cc
  void run_second();
  void begin(const Fault& fault);
  void start_server();
  void bury_server();
  void send_packets();
  void send(std::size_t place);
  std::string look();
  void reset(const std::string& basis);
  const Fault* active(Fault::Kind kind) const;
  std::int64_t clock_error_s(int second) const;

  // promises.cc
  void note_event(const v1::Event& event);
  void check_state();
  void check_samples(bool only_earthquakes);
  void check_outcome();
  bool has_arrived(const Earthquake& quake) const;
  bool is_broken_up(const Earthquake& quake) const;
  [[noreturn]] void fail(const std::string& what) const;

  const Script script_;
  std::mt19937_64 random_;
  SimulatedDisk disk_;
  Surroundings world_;
  std::optional<SimulatedServer> server_;
  server::LoadedBuilding building_;
  int second_ = 0;
  int restart_s_ = 0;
  std::optional<Fault::Kind> cause_of_death_;

  std::deque<Packet> packets_;
  std::vector<std::size_t> by_second_;
  std::size_t first_unacknowledged_ = 0;
  std::int64_t backlog_rate_ = 4;
  bool live_first_ = false;
  bool newest_first_ = false;
  int last_sent_s_ = 0;
  std::multimap<int, std::string> resets_;  // By when, with the basis that the person saw.
  std::set<std::string> seen_;              // The events that a person who resets has been shown.

  std::vector<std::set<std::string>> events_;  // Of each earthquake.
  int whole_earthquakes_ = 0;
  std::string false_event_;
  std::vector<bool> cleared_;
  std::set<std::string> damaged_channels_;  // One of their day files.
  bool lost_alert_log_ = false;
};

// The time of second 0.
TimeNs start_of_life_ns();

}  // namespace plumbline::tests
