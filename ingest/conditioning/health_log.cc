#include "ingest/conditioning/health_log.h"

#include <algorithm>

namespace plumbline::ingest {

void HealthLog::record(Fault fault, TimeNs time_ns, std::string detail, bool fresh, int seconds) {
  auto found = std::ranges::find(health_.faults, fault, &FaultRecord::fault);
  if (found == health_.faults.end()) found = health_.faults.insert(found, {.fault = fault});
  if (fresh || !found->active) {
    ++found->count;
    found->first_ns = time_ns;
  }
  revision_ += !found->active;
  found->active = true;
  found->last_ns = time_ns;
  found->detail = std::move(detail);
  seconds_left_[static_cast<int>(fault)] = seconds;
}

void HealthLog::note(Fault fault, TimeNs time_ns, std::string detail) {
  record(fault, time_ns, std::move(detail), true, kActiveSeconds);
}

void HealthLog::renew(Fault fault, TimeNs time_ns, std::string detail) {
  record(fault, time_ns, std::move(detail), false, kActiveSeconds);
}

void HealthLog::raise(Fault fault, TimeNs time_ns, std::string detail) {
  record(fault, time_ns, std::move(detail), false, 0);
}

void HealthLog::clear(Fault fault) {
  const auto found = std::ranges::find(health_.faults, fault, &FaultRecord::fault);
  if (found == health_.faults.end() || !found->active) return;
  found->active = false;
  ++revision_;
}

bool HealthLog::active(Fault fault) const {
  const auto found = std::ranges::find(health_.faults, fault, &FaultRecord::fault);
  return found != health_.faults.end() && found->active;
}

void HealthLog::age() {
  for (const FaultRecord& record : health_.faults) {
    int& left = seconds_left_[static_cast<int>(record.fault)];
    if (left == 1) clear(record.fault);
    left = std::max(left - 1, 0);
  }
}

void HealthLog::drop(Fault reason, std::uint64_t samples) {
  if (samples > 0) health_.samples_dropped[std::string(name_of(reason))] += samples;
}

void HealthLog::drop_seconds(Fault reason, double seconds) {
  drop(reason, std::llround(seconds * health_.sample_rate_hz));
}

}  // namespace plumbline::ingest
