#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "plumbline/v1/modal_service.pb.h"
#include "server/runtime/portfolio.h"
#include "server/runtime/services.h"

namespace plumbline::server {

// Identifies each building's modes from time to time, out of quiet samples in the archive. It
// stores the trend, derives a file with the learned modes, and reports a lasting fall in
// frequency. One window of one building is worked on at a time, after all other work.
//
// Call prepare(), follow() and tick() from one thread, and stop the background pool before
// destroying it.
class ModalWatch {
  struct Watched;

 public:
  // Buildings, and what has been learned of them.
  struct Roster {
    // Their files, with the learned modes added.
    std::vector<LoadedBuilding> files() const;

    // Each is replaced whole, and never changed.
    std::map<std::string, std::shared_ptr<const Watched>> buildings;
  };

  ModalWatch(const Portfolio& portfolio, Services& services)
      : portfolio_(portfolio), services_(services) {}

  // Changes nothing, so that a reload can still fail. Throws as read_modal_history does.
  Roster prepare(const std::vector<LoadedBuilding>& buildings) const;
  // Call it once the portfolio has the roster's files. A window that ended since prepare() is done
  // again.
  void follow(Roster roster);
  // Once a second. Returns every building's file when learned modes have changed one.
  std::optional<std::vector<LoadedBuilding>> tick();
  // Adds the building's falls in frequency, and what its estimators start from.
  void describe(const Portfolio::Entry& served, v1::ListModesResponse& response) const;

 private:
  // Every building's window ends at the same moment, so the work is spread out.
  static constexpr double kShareOfCore = 0.1;
  static constexpr double kLongestBurstS = 3;

  std::shared_ptr<const Watched> watched(const std::string& id) const;
  void look_for_work();
  // Works through one window, and returns whether one was due.
  bool advance(const std::string& id, std::size_t building_count);
  void keep(const std::shared_ptr<const Watched>& before,
            const std::shared_ptr<const Watched>& after, bool worth_saving);

  const Portfolio& portfolio_;
  Services& services_;
  mutable std::mutex mutex_;
  Roster roster_;
  std::string last_visited_;
  double allowance_s_ = kLongestBurstS;  // Of CPU time.
  bool working_ = false;
  bool files_changed_ = false;
};

}  // namespace plumbline::server
