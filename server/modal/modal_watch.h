#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "server/monitor/portfolio.h"

namespace plumbline::server {

class Api;

// Identifies each building's modes from time to time, out of quiet samples in the archive. It
// stores the trend, hands the monitors a file with the learned modes, and reports a lasting fall in
// frequency. One window of one building is worked on at a time, after all other work.
//
// Call configure() and tick() from one thread, and stop the background pool before destroying it.
class ModalWatch {
 public:
  ModalWatch(Portfolio& portfolio, const Services& services)
      : portfolio_(portfolio), services_(services) {}

  // In place of Portfolio::configure, which it calls with each building's learned modes added.
  void configure(const std::vector<LoadedBuilding>& buildings);
  // Once a second.
  void tick();
  void add_routes(Api& api);

 private:
  struct Watched;

  // Every building's window ends at the same moment, so the work is spread out.
  static constexpr double kShareOfCore = 0.3;
  static constexpr double kLongestBurstS = 3;

  std::shared_ptr<Watched> watched(const std::string& id) const;
  void look_for_work();
  // Works through one window, and returns whether one was due.
  bool advance(const std::string& id);
  void keep(const std::shared_ptr<Watched>& before, const std::shared_ptr<Watched>& after,
            bool worth_saving);

  Portfolio& portfolio_;
  const Services& services_;
  mutable std::mutex mutex_;
  // Each is replaced whole, and never changed.
  std::map<std::string, std::shared_ptr<Watched>> buildings_;
  std::string last_visited_;
  double allowance_s_ = kLongestBurstS;  // Of CPU time.
  bool working_ = false;
  bool files_changed_ = false;
};

}  // namespace plumbline::server
