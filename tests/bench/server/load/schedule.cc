#include <algorithm>
#include <thread>

#include "tests/bench/server/load/sender.h"

namespace plumbline::bench {

Schedule Schedule::from_now(const City& city, std::size_t packet) {
  const double past_s = static_cast<double>(packet) * city.packet_s();
  return {city, Clock::now() - std::chrono::nanoseconds(to_ns(past_s))};
}

Clock::time_point Schedule::due(int building, std::size_t packet) const {
  const double packets = static_cast<double>(packet) + 1.0 * building / city.buildings();
  return start + std::chrono::nanoseconds(to_ns(packets * city.packet_s()));
}

std::size_t Schedule::play(Sender& sender, std::size_t first,
                           const std::function<bool(std::size_t packet)>& is_over) {
  constexpr std::chrono::milliseconds kBetweenReads(5);
  Clock::time_point next_read;
  std::size_t packet = first;
  for (; packet < city.packets() && !is_over(packet); ++packet) {
    for (int building = 0; building < city.buildings(); ++building) {
      std::this_thread::sleep_until(due(building, packet));
      const Clock::time_point now = Clock::now();
      worst_lag_s = std::max(worst_lag_s, seconds(now - due(building, packet)));
      sender.send(building, packet);
      if (now < next_read) continue;
      sender.listen({});
      next_read = now + kBetweenReads;
    }
  }
  return packet;
}

}  // namespace plumbline::bench
