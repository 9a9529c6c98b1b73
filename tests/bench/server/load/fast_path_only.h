#pragma once

#include <map>
#include <optional>

#include "server/monitor/step.h"
#include "tests/bench/server/load/city.h"

namespace plumbline::bench {

// One building through the real step(), with no archive and no job ever run.
class FastPathOnly {
 public:
  FastPathOnly(const City& city, int building);

  void take(Packet packet);

  // By their sample time and verdict, the packets that brought about its drift alerts.
  std::map<std::pair<TimeNs, v1::Verdict>, std::size_t> causes;
  bool is_critical = false;
  std::optional<std::size_t> event_end;  // The packet that ended its event.

 private:
  server::BuildingState state_;
  std::size_t taken_ = 0;
};

}  // namespace plumbline::bench
