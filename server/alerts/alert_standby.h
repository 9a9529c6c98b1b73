#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "server/alerts/alert_sharing.h"
#include "server/alerts/ledger.h"

namespace plumbline::server {

// Stands behind the other nodes of a cluster. It does not ask whether a node has failed, only
// whether an alert was delivered in time, so it covers one that has died, hangs or is cut off
// alike. No I/O, clock or lock.
class AlertStandby {
 public:
  using Time = std::chrono::steady_clock::time_point;

  // Long enough to hear of a healthy node's delivery, and short enough to send within two seconds.
  static constexpr std::chrono::milliseconds kPatience{1200};

  AlertStandby(Ledger& ledger, std::function<AlertPart(const v1::Alert&)> part_in)
      : ledger_(ledger), part_in_(std::move(part_in)) {}

  // True if the finding is another node's to send. take_due() then returns it in time.
  bool holds_back(const v1::Alert& finding, Time now);
  // Takes in how another node has an alert. Returns it as it now stands, or null for no news.
  AlertPointer hear(const v1::Alert& other, Time now);

  struct Due {
    std::vector<AlertPointer> queued;  // What others left undelivered, now in this node's queues.
    std::vector<v1::Alert> findings;   // To be reported. Most are no news by now.
  };
  Due take_due(const std::vector<AlertRoute>& routes, Time now);

 private:
  struct Held {
    v1::Alert finding;
    Time due;
  };
  struct Awaited {
    std::uint32_t revision = 0;
    Time due;
  };

  void await_delivery(const v1::Alert& alert, Time now);

  Ledger& ledger_;
  std::function<AlertPart(const v1::Alert&)> part_in_;
  // By id. An alert has a finding for each severity at most, and a final one.
  std::map<std::string, std::vector<Held>> held_;
  std::map<std::string, Awaited> awaited_;
};

}  // namespace plumbline::server
