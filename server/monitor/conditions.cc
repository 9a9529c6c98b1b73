// Whether a building's samples can show that it is normal now, and the alerts when they cannot.

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "base/crc32c.h"
#include "base/duration_words.h"
#include "proto/messages.h"
#include "server/assess/gain_doubts.h"
#include "server/assess/health_message.h"
#include "server/assess/judge.h"
#include "server/assess/model_fit.h"
#include "server/assess/verdict.h"
#include "server/monitor/acts.h"
#include "server/monitor/event_list.h"
#include "server/monitor/findings.h"
#include "server/monitor/sensor_memory.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

// Until then an event whose samples have stopped stays open, for a link that comes back to fill in.
constexpr double kLongestWaitForSamplesS = 3600;
// A backlog is old for a moment before it has caught up, and needs no alert.
constexpr double kOffClockBeforeAlertS = 5;
// An alert about something that has passed stands for this long.
constexpr double kPastFaultStandsS = 600;

double silence_s(const BuildingState& state, ingest::Now now) {
  return seconds_between(state.arrivals.frames_ns.value_or(state.arrivals.start_ns), now.steady_ns);
}

bool is_behind(const BuildingState& state) {
  return state.arrivals.age_s > state.settings.behind_after_s;
}

std::string lag_in_words(const BuildingState& state) {
  return fmt::format(
      "The newest samples were {} old when they came, so they say nothing of now. "
      "A link is catching up, or a clock is wrong.",
      duration_in_words(state.arrivals.age_s));
}

// A late channel leaves no time unjudged that the others have covered.
bool has_unjudged_times(const BuildingState& state) {
  ingest::SampleSpans waiting =
      state.stream.clock ? state.stream.clock->waiting() : ingest::SampleSpans();
  waiting.add(state.unjudged);
  waiting.add(state.unrecorded);
  if (waiting.empty()) return false;
  ingest::SampleSpans judged = state.received;
  judged.remove(state.unjudged);
  for (int layer = 0; layer < waiting.layer_count(); ++layer) {
    ingest::Coverage times = waiting.times(layer);
    const ingest::Coverage covered = judged.times(layer);
    for (const TimeWindow window : covered.windows()) times.remove(widened(window, kSecondNs / 4));
    if (!times.windows().empty()) return true;
  }
  return false;
}

std::optional<GainDoubt> gain_doubt(const BuildingState& state) {
  const bool can_read_gravity = state.stream.path && !state.file->model.vertical_sensors.empty();
  return standing_gain_doubt(*state.file, can_read_gravity
                                              ? state.stream.path->conditioner().health()
                                              : std::vector<ingest::ChannelHealth>());
}

void add_doubts(const BuildingState& state, ingest::Now now, v1::BuildingState& shown) {
  const auto add = [&](v1::DoubtKind kind, std::string message) {
    *shown.add_doubts() = make_doubt(kind, std::move(message));
  };
  const LiveStream& stream = state.stream;
  *shown.mutable_doubts() = state.saved.doubts();
  if (state.saved.retired()) {
    add(v1::DOUBT_KIND_NOT_MONITORED, "Its file is no longer served.");
  } else if (!state.arrivals.frames_ns || silence_s(state, now) > state.settings.stale_after_s) {
    add(v1::DOUBT_KIND_SILENT, "No new samples are arriving.");
  } else if (is_behind(state)) {
    add(v1::DOUBT_KIND_SAMPLES_BEHIND, lag_in_words(state));
  } else {
    shown.set_stale(false);
    if (stream.failure || !stream.path) {
      add(v1::DOUBT_KIND_ESTIMATOR_FAILED,
          stream.failure.value_or("The estimator has not started."));
    } else if (!stream.path->can_judge()) {
      add(v1::DOUBT_KIND_TOO_FEW_SENSORS, "Too few sensors are healthy to judge the building.");
    }
  }
  if (const std::optional<GainDoubt> gain = gain_doubt(state)) {
    *shown.add_doubts() =
        make_doubt(v1::DOUBT_KIND_GAIN_CONTRADICTED, gain->message, gain->channel);
  }
  if (is_in_cluster(state) && !state.sharing.stored_events) {
    add(v1::DOUBT_KIND_NOT_MONITORED,
        "This node has yet to read from the database what the others know of the building.");
  }
  if (has_unjudged_times(state)) {
    add(v1::DOUBT_KIND_SAMPLES_UNJUDGED,
        "Some samples came out of turn, and have yet to be searched for an earthquake.");
  }
}

void report_silence(Context& context) {
  const BuildingState& state = context.state;
  report_condition(
      context, "silent", v1::ALERT_KIND_SENSOR,
      fmt::format("No new samples have arrived for {:.0f} s{}.", silence_s(state, context.now),
                  state.stream.event ? ", and the building was shaking" : ""));
}

void report_arrivals_sound(Context& context) {
  report_condition(context, "silent", v1::ALERT_KIND_SENSOR, std::nullopt);
  report_condition(context, "behind", v1::ALERT_KIND_SENSOR, std::nullopt);
}

void check_silence(Context& context) {
  constexpr int kPatienceAtStart = 10;  // Sensors get longer to begin.
  BuildingState& state = context.state;
  const double silent_s = silence_s(state, context.now);
  const bool is_expected = state.stream.clock || state.saved.expects_samples();
  // An alarm waits no longer for a packet that may be seconds away.
  constexpr double kPauseS = 0.5;
  if (state.stream.path && silent_s > kPauseS) state.stream.path->release_alarm();
  if (state.sharing.duty == Duty::kAway && !state.stream.clock) return;
  // Silence after the end of a record is no fault.
  if (!is_expected && state.arrivals.frames_ns) return;
  if (silent_s < (is_expected ? 1 : kPatienceAtStart) * state.settings.stale_after_s) return;
  // A stream that has just opened has yet to give its first frames.
  constexpr double kOpeningS = 3;
  if (state.stream.clock && context.seconds_since(state.stream.opened_ns) < kOpeningS) return;
  if (!std::exchange(state.arrivals.is_silent, true)) {
    report_silence(context);
    state.saved.set_expects_samples(true);
    assess_so_far(context);
    context.changed();
  }
  if (silent_s > kLongestWaitForSamplesS) cut_off_event(context);
}

void check_clocks(Context& context) {
  BuildingState& state = context.state;
  Arrivals& arrivals = state.arrivals;
  const std::optional<ingest::StreamClock>& clock = state.stream.clock;
  const bool lasts = arrivals.off_clock_since_ns && clock && !state.stream.is_replay &&
                     context.seconds_since(*arrivals.off_clock_since_ns) >= kOffClockBeforeAlertS;
  if (lasts && is_behind(state)) {
    report_condition(context, "behind", v1::ALERT_KIND_SENSOR, lag_in_words(state));
  } else if (lasts && clock->is_real_time() && !arrivals.is_silent) {
    note_clock_fault(context, fmt::format("The samples are dated {} ahead of the server's clock.",
                                          duration_in_words(-arrivals.age_s)));
  }
  if (const auto channels = clock ? clock->channels_out_of_step() : std::vector<std::string>();
      !channels.empty()) {
    note_clock_fault(context, fmt::format(R"(The clock of "{}" is out of step with the others.)",
                                          fmt::join(channels, R"(", ")")));
  }
  if (context.seconds_since(arrivals.clock_fault_ns.value_or(arrivals.start_ns)) >
      kPastFaultStandsS) {
    report_condition(context, "clock", v1::ALERT_KIND_SENSOR, std::nullopt);
  }
}

std::optional<std::string> standing_damage(const Context& context) {
  const BuildingState& state = context.state;
  if (!state.saved.doubts().empty()) return state.saved.doubts(0).message();
  if (context.seconds_since(state.arrivals.start_ns) > kPastFaultStandsS) return std::nullopt;
  return state.damage;
}

std::optional<std::string> retirement(const BuildingState& state) {
  const bool has_verdict = std::ranges::any_of(state.saved.events(), stands) ||
                           !state.saved.doubts().empty() ||
                           lean_verdict(state.saved.surveys().drift()) != v1::VERDICT_NORMAL;
  if (!state.saved.retired() || !has_verdict) return std::nullopt;
  return "The server no longer has a file with this id, but its verdict stands until it is reset.";
}

void report_channels(Context& context) {
  const LiveStream& stream = context.state.stream;
  for (ingest::ChannelHealth& channel : stream.path->conditioner().health()) {
    if (channel.last_sample_ns && stream.clock)
      *channel.last_sample_ns -= stream.clock->usual_shift_ns();
    if (const auto finding = channel_finding(*context.state.file, channel)) {
      context.effects.findings.push_back(*finding);
    }
  }
}

}  // namespace

void report_condition(Context& context, const std::string& suffix, v1::AlertKind kind,
                      const std::optional<std::string>& cause) {
  // The first report after a start goes out in any case: the alert may stand from before.
  const auto [raised, is_first] = context.state.raised.try_emplace(suffix, cause.has_value());
  if (!is_first && std::exchange(raised->second, cause.has_value()) == cause.has_value()) return;
  context.effects.findings.push_back(
      condition_finding(*context.state.file, suffix, kind, cause, context.now.wall_ns));
}

void note_frames(Context& context) {
  BuildingState& state = context.state;
  Arrivals& arrivals = state.arrivals;
  const ingest::StreamClock& clock = *state.stream.clock;
  const bool was_stale = !arrivals.frames_ns || arrivals.is_silent || is_behind(state);
  arrivals.frames_ns = context.now.steady_ns;
  arrivals.is_silent = false;
  arrivals.newest_stamp_ns = *clock.newest_ns() - clock.usual_shift_ns();
  arrivals.age_s = seconds_between(*arrivals.newest_stamp_ns, context.now.wall_ns);
  if (std::abs(arrivals.age_s) <= state.settings.behind_after_s) {
    arrivals.off_clock_since_ns.reset();
  } else if (!arrivals.off_clock_since_ns) {
    arrivals.off_clock_since_ns = context.now.steady_ns;
  }
  if (was_stale == is_behind(state)) return;
  context.effects.state_changed = true;
  if (was_stale) report_arrivals_sound(context);
}

void note_clock_fault(Context& context, const std::string& cause) {
  context.state.arrivals.clock_fault_ns = context.now.steady_ns;
  report_condition(context, "clock", v1::ALERT_KIND_SENSOR, cause);
}

void add_standing_doubt(Context& context, const v1::Doubt& doubt) {
  constexpr int kMostDoubts = 8;
  auto& doubts = *context.state.saved.mutable_doubts();
  const std::string advice = " Look at its past events, then reset it.";
  v1::Doubt advised = doubt;
  if (!doubt.message().ends_with(advice)) advised.set_message(doubt.message() + advice);
  if (std::ranges::count(doubts, advised.message(), &v1::Doubt::message) > 0) return;
  if (doubts.size() == kMostDoubts) doubts.RemoveLast();
  state::SavedBuilding& saved = context.state.saved;
  if (saved.has_sharing() && saved.sharing().doubts_size() < kMostDoubts) {
    *saved.mutable_sharing()->add_doubts() = advised;
  }
  *doubts.Add() = std::move(advised);
  context.changed();
}

void check_conditions(Context& context) {
  constexpr std::uint64_t kTicksBetweenHealthRows = 600;
  BuildingState& state = context.state;
  report_condition(context, "checkpoint", v1::ALERT_KIND_SYSTEM, standing_damage(context));
  report_condition(context, "retired", v1::ALERT_KIND_SYSTEM, retirement(state));
  if (state.saved.retired() || state.stream.to_resume) return;
  report_condition(context, "estimator", v1::ALERT_KIND_SYSTEM, state.stream.failure);
  if (state.unreadable.empty()) {
    report_condition(context, "search", v1::ALERT_KIND_SYSTEM, std::nullopt);
  }
  const std::optional<GainDoubt> gain = gain_doubt(state);
  report_condition(context, "gain", v1::ALERT_KIND_SENSOR,
                   gain ? std::optional(gain->message) : std::nullopt);
  check_silence(context);
  check_clocks(context);
  // Buildings take turns, so that their rows never fall due together.
  if ((state.ticks + crc32c(state.id)) % kTicksBetweenHealthRows == 0 && state.arrivals.frames_ns) {
    context.store(describe(state, context.now));
  }
}

void check_health(Context& context) {
  LiveStream& stream = context.state.stream;
  if (!stream.path) return;
  const ingest::Conditioner& conditioner = stream.path->conditioner();
  if (std::exchange(stream.health_revision, conditioner.health_revision()) ==
      conditioner.health_revision()) {
    return;
  }
  report_channels(context);
  context.store(describe(context.state, context.now));
  context.effects.state_changed = true;
}

void report_faults_again(Context& context) {
  BuildingState& state = context.state;
  state.raised.clear();
  if (state.arrivals.is_silent) {
    report_silence(context);
  } else if (state.arrivals.frames_ns && !is_behind(state)) {
    report_arrivals_sound(context);
  }
  if (state.stream.path && !state.saved.retired()) report_channels(context);
  report_known_faults(context);
  check_conditions(context);
}

bool is_listed(const BuildingState& state) {
  return !state.saved.retired() || retirement(state).has_value();
}

v1::BuildingState describe(const BuildingState& state, ingest::Now now) {
  const state::SavedBuilding& saved = state.saved;
  v1::BuildingState shown;
  shown.set_building(state.id);
  shown.set_retired(saved.retired());
  show_acts(state, shown);
  shown.set_stale(true);
  add_doubts(state, now, shown);
  shown.set_shaking(state.stream.event && silence_s(state, now) <= state.settings.stale_after_s);
  if (const std::optional<TimeNs> stamp_ns = state.arrivals.newest_stamp_ns) {
    *shown.mutable_last_sample_time() = to_timestamp(*stamp_ns);
  }
  if (state.stream.path && !saved.retired()) {
    for (const ingest::ChannelHealth& health : state.stream.path->conditioner().health()) {
      v1::ChannelHealth& channel = *shown.add_channels() = to_message(health);
      const auto latency = state.arrivals.latency_s.find(health.channel);
      if (latency != state.arrivals.latency_s.end()) channel.set_latency_s(latency->second);
      if (silence_s(state, now) > state.settings.stale_after_s || !state.arrivals.frames_ns) {
        channel.set_usable(false);
      }
    }
  }
  show_sensors(saved.sensors(), shown);
  std::vector<const v1::Event*> counted;
  for (const state::EventEntry& entry : saved.events()) {
    if (!entry.cleared()) counted.push_back(&entry.event());
  }
  const state::EventEntry* latest =
      state.stream.event ? find_entry(saved.events(), state.stream.event->id)
                         : (saved.events().empty() ? nullptr : &*saved.events().rbegin());
  if (latest != nullptr) *shown.mutable_event() = latest->event();
  *shown.mutable_stiffness() = stiffness_left(saved.events());
  if (!saved.surveys().drift().stories().empty())
    *shown.mutable_surveyed_drift() = saved.surveys().drift();
  judge_state(counted, shown);
  if (shown.has_event()) drop_traces(*shown.mutable_event());
  if (shown.has_governing_event()) drop_traces(*shown.mutable_governing_event());
  return shown;
}

}  // namespace plumbline::server
