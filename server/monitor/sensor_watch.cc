// Checks a building's sensors in quiet samples, and keeps an alert for each that is known to be
// faulty.

#include <fmt/core.h>

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/sensor_report.h"
#include "server/monitor/context.h"
#include "server/monitor/findings.h"
#include "server/monitor/sensor_memory.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

// Sixty periods are needed, so this serves a building whose period is up to 10 s.
constexpr TimeNs kWindowNs = 600 * kSecondNs;
constexpr TimeNs kIntervalNs = 3600 * kSecondNs;
constexpr TimeNs kLongestBacklogNs = 2 * kIntervalNs;
constexpr double kAfterAllOtherWork = -2;

void report_fault(Context& context, const v1::SensorFault& fault, bool stands) {
  v1::Alert finding = condition_finding(
      *context.state.file, "installation-" + fault.channel(), v1::ALERT_KIND_SENSOR,
      stands ? std::optional(fault.message()) : std::nullopt, context.now.wall_ns);
  finding.set_channel(fault.channel());
  report(context, finding);
}

// Tells the alerts, the watchers and the fast path of what has changed since `before`.
void announce_changes(Context& context, const SensorFaults& before) {
  BuildingState& state = context.state;
  const SensorFaults after = known_faults(state.saved.sensors());
  const auto report_others = [&](const SensorFaults& faults, const SensorFaults& others,
                                 bool stands) {
    for (const v1::SensorFault& fault : faults) {
      const auto same = std::ranges::find(others, fault.channel(), &v1::SensorFault::channel);
      if (same != others.end() && same->message() == fault.message()) continue;
      report_fault(context, fault, stands);
      context.log(
          stands ? LogLevel::kWarning : LogLevel::kInfo,
          fmt::format("{}: {}{}", state.id, stands ? "" : "no longer so: ", fault.message()));
      context.changed();
    }
  };
  report_others(before, after, false);
  report_others(after, before, true);
  if (state.stream.path) state.stream.path->set_known_faults(after);
}

Motion motion_of(const v1::Assessment& assessment) {
  constexpr double kBeyondTrafficMPerS2 = 0.05;  // At the ground.
  const bool is_earthquake =
      std::ranges::any_of(assessment.axes(), [](const v1::AxisAssessment& axis) {
        return !axis.levels().empty() &&
               axis.levels(0).peak_acceleration_m_per_s2().value() > kBeyondTrafficMPerS2;
      });
  return is_earthquake ? Motion::kEarthquake : Motion::kFaint;
}

// The next window to check, if all of it has arrived.
std::optional<TimeWindow> window_due(const BuildingState& state) {
  if (!state.arrivals.newest_stamp_ns) return std::nullopt;
  const TimeNs newest_ns = *state.arrivals.newest_stamp_ns;
  const state::SensorMemory& memory = state.saved.sensors();
  TimeNs from_ns = newest_ns - kLongestBacklogNs;
  // A time far beyond the samples was left by a wrong clock.
  if (memory.has_next_window_ns() && memory.next_window_ns() < newest_ns + 2 * kIntervalNs) {
    from_ns = std::max(from_ns, memory.next_window_ns());
  }
  const TimeNs complete_ns = newest_ns - to_ns(state.file->conditioning.max_channel_lag_s);
  if (from_ns + kWindowNs > complete_ns) return std::nullopt;
  const ingest::Coverage times = state.received.times();
  for (const TimeWindow held : times.windows()) {
    const TimeNs start_ns = std::max(from_ns, held.from_ns);
    if (start_ns < held.to_ns && start_ns + kWindowNs <= complete_ns) {
      return TimeWindow{start_ns, start_ns + kWindowNs};
    }
  }
  return std::nullopt;
}

}  // namespace

void start_sensor_check(Context& context) {
  BuildingState& state = context.state;
  if (context.is_running(Job::kSensors) || state.stopping || state.saved.retired() ||
      !leads(state) || state.stream.to_resume || state.file->model.sensors.size() < 2) {
    return;
  }
  const std::optional<TimeWindow> window = window_due(state);
  if (!window) return;
  const std::optional<ingest::StreamClock>& clock = state.stream.clock;
  context.start(SensorJob{.file = state.file,
                          .window = *window,
                          .map = clock ? ingest::shifted(clock->map(), clock->usual_shift_ns())
                                       : ingest::ClockMap()},
                kAfterAllOtherWork);
}

void take(Context& context, Job& job, SensorJob& work) {
  BuildingState& state = context.state;
  state::SensorMemory& memory = *state.saved.mutable_sensors();
  if (job.error) {
    context.log(LogLevel::kWarning,
                fmt::format("{}: its sensors could not be checked: {}", state.id, *job.error));
  }
  bool is_enough = job.error.has_value();
  if (work.report) {
    const SensorFaults before = known_faults(memory);
    learn(*work.report, Motion::kFaint, *work.file, work.window.from_ns, memory);
    announce_changes(context, before);
    const auto is_newly_suspected = [&](const state::ChannelMemory& channel) {
      return channel.has_suspected() && channel.evidence_ns() == work.window.from_ns;
    };
    is_enough = std::ranges::none_of(memory.channels(), is_newly_suspected);
  }
  // A window that shook, or that raised a suspicion, is followed by the next one at once.
  memory.set_next_window_ns(work.window.from_ns + (is_enough ? kIntervalNs : kWindowNs));
  state.unsaved = true;
}

void learn_from_event(Context& context, const v1::Event& event, const BuildingFile& file) {
  // An import, or samples from long ago, show the sensors as they were and not as they are.
  constexpr TimeNs kOldestEvidenceNs = 86'400 * kSecondNs;
  BuildingState& state = context.state;
  const TimeNs start_ns = to_time_ns(event.start_time());
  // A node's part of the shaking can make a sound sensor seem faulty. Another may have the whole.
  if (is_in_cluster(state) && is_partial(event)) return;
  if (event.exercise() || state.saved.retired() ||
      start_ns < state.arrivals.newest_stamp_ns.value_or(start_ns) - kOldestEvidenceNs) {
    return;
  }
  const SensorFaults before = known_faults(state.saved.sensors());
  learn(lasting_findings(event.assessment(), file), motion_of(event.assessment()), file, start_ns,
        *state.saved.mutable_sensors());
  announce_changes(context, before);
}

void match_sensors(Context& context, const BuildingFile& file) {
  const SensorFaults before = known_faults(context.state.saved.sensors());
  match_channels(file, *context.state.saved.mutable_sensors());
  announce_changes(context, before);
  // The alert log may have been lost, or have cleared them while the building was retired.
  report_known_faults(context);
}

void follow_sensor_memory(Context& context, const state::SensorMemory& memory) {
  BuildingState& state = context.state;
  *state.saved.mutable_sensors() = memory;
  if (!state.saved.retired()) match_channels(*state.file, *state.saved.mutable_sensors());
  if (state.stream.path) state.stream.path->set_known_faults(known_faults(state.saved.sensors()));
}

void report_known_faults(Context& context) {
  for (const v1::SensorFault& fault : known_faults(context.state.saved.sensors())) {
    report_fault(context, fault, true);
  }
}

}  // namespace plumbline::server
