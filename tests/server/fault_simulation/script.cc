// Draws a life's earthquakes and faults from a seed.

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "tests/server/fault_simulation/life.h"

namespace plumbline::tests {

Script draw_script(std::uint64_t seed) {
  constexpr std::int64_t kWeekS = 7 * 86'400;
  // Leap seconds, GPS time against UTC, summer time, a GPS week rollover and a wrong year.
  constexpr std::array<std::int64_t, 10> kClockErrorsS = {
      -1, 1, -18, 18, -65, 90, -3600, 3600, -1024 * kWeekS, 260 * kWeekS};
  constexpr std::array<std::int64_t, 4> kStrayErrorsS = {-20, 30, -1000 * kWeekS, 300 * kWeekS};
  std::mt19937_64 random(seed);
  const auto between = [&](int low, int high) {
    return low + static_cast<int>(random() % (high - low + 1));
  };
  Script script;
  for (int i = 0, count = between(1, 2), onset_s = between(25, 60); i < count; ++i) {
    script.earthquakes.push_back({onset_s, random() % 4 != 0, between(0, 2)});
    onset_s += between(70, 100);
  }
  bool has_damage = false;
  for (int i = 0, count = between(1, 6); i < count; ++i) {
    Fault fault = {.kind = static_cast<Fault::Kind>(between(0, Fault::kKindCount - 1))};
    if (random() % 6 == 0) fault.kind = Fault::kClockStep;
    // One damaged file is what the server promises to outlive.
    if (fault.kind == Fault::kDamage && std::exchange(has_damage, true)) continue;
    // Half of all faults strike in or about an earthquake.
    const int onset_s = script.earthquakes[random() % script.earthquakes.size()].onset_s;
    fault.at_s = random() % 2 == 0 ? onset_s + between(-6, kShakingS + 4) : between(5, 190);
    fault.lasts_s = between(1, 8);
    if (fault.kind == Fault::kClockStep) {
      fault.amount = kClockErrorsS.at(random() % kClockErrorsS.size());
      fault.lasts_s = between(10, 90);
    } else if (fault.kind == Fault::kStrayBlock) {
      fault.at_s = std::max(fault.at_s, 25);  // Just before the stream, it would be its start.
      fault.amount = kStrayErrorsS.at(random() % kStrayErrorsS.size());
    } else if (fault.kind == Fault::kOutage || fault.kind == Fault::kBacklogBeside) {
      fault.amount = between(2, 30);
      fault.lasts_s = between(3, 50);
    } else if (fault.kind == Fault::kFullDisk || fault.kind == Fault::kReset) {
      fault.lasts_s = between(1, 40);
    } else if (fault.kind == Fault::kReload) {
      fault.amount = between(0, 1);
    }
    script.faults.push_back(fault);
  }
  std::ranges::stable_sort(script.faults, {}, &Fault::at_s);
  return script;
}

std::string describe(const Script& script) {
  constexpr std::array<const char*, Fault::kKindCount> kNames = {
      "clock step", "stray block",    "outage",    "backlog beside", "kill",   "power cut", "stop",
      "damage",     "lost alert log", "full disk", "failing reads",  "reload", "reset"};
  std::string text;
  for (const Earthquake& quake : script.earthquakes) {
    text +=
        fmt::format("{} s: {} earthquake; ", quake.onset_s, quake.damaging ? "damaging" : "small");
  }
  for (const Fault& fault : script.faults) {
    text += fmt::format("{} s: {} ({}) for {} s; ", fault.at_s, kNames.at(fault.kind), fault.amount,
                        fault.lasts_s);
  }
  return text;
}

}  // namespace plumbline::tests
