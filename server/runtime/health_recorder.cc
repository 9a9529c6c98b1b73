#include "server/runtime/health_recorder.h"

#include "base/crc32c.h"

namespace plumbline::server {

// The caller holds the mutex.
TimeNs HealthRecorder::read(const Portfolio::Entry& entry, bool store) {
  // A machine without a battery can start in 1970, and all the years since would count as down.
  constexpr TimeNs kEarliestNs = 1'577'836'800 * kSecondNs;  // 2020.
  const v1::Building& building = entry.description;
  const TimeNs now_ns = environment_.now().wall_ns;
  if (!entry.file || entry.owner->duty() != Duty::kLeads) {
    const auto ended = tallies_.extract(building.id());
    if (ended) environment_.store(*ended.mapped().span());
    return now_ns;
  }
  if (now_ns < kEarliestNs) return now_ns;
  // A record that is played to a real building says nothing of its sensors.
  const bool are_from_sensors =
      building.simulated() ||
      !entry.owner->read([](const BuildingState& state) { return state.stream.is_replay; });
  const v1::BuildingState state = entry.owner->describe();
  HealthTally& tally = tallies_[building.id()];
  for (const v1::HealthSpan& span : tally.add(building, state, are_from_sensors, now_ns)) {
    environment_.store(span);
  }
  if (store) environment_.store(*tally.span());
  return now_ns;
}

void HealthRecorder::tick() {
  constexpr std::uint64_t kTicksBetweenReadings = 10;
  constexpr std::uint64_t kTicksBetweenWrites = 300;
  const std::scoped_lock lock(mutex_);
  ++ticks_;
  for (const Portfolio::EntryPointer& entry : portfolio_.all()) {
    const std::string& id = entry->description.id();
    const std::uint64_t turn = ticks_ + crc32c(id);  // Buildings take turns.
    if (turn % kTicksBetweenReadings == 0 || !tallies_.contains(id)) {
      read(*entry, turn % kTicksBetweenWrites == 0);
    }
  }
}

TimeNs HealthRecorder::store_now(const Portfolio::Entry& entry) {
  const std::scoped_lock lock(mutex_);
  return read(entry, true);
}

void HealthRecorder::store_all() {
  for (const Portfolio::EntryPointer& entry : portfolio_.all()) store_now(*entry);
}

}  // namespace plumbline::server
