// The event under way: its entry among the building's events, and its deep path.

#include <fmt/core.h>

#include <algorithm>
#include <ranges>
#include <utility>

#include "proto/messages.h"
#include "server/assess/assessment.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge_parts.h"
#include "server/assess/live_blend.h"
#include "server/assess/pricing.h"
#include "server/assess/verdict.h"
#include "server/monitor/context.h"
#include "server/monitor/event_list.h"
#include "server/monitor/findings.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

using google::protobuf::Timestamp;

state::EventEntry& live_entry(BuildingState& state) {
  return *find_entry(*state.saved.mutable_events(), state.stream.event->id);
}

bool passed_a_limit(v1::Verdict verdict) {
  return severity_rank(verdict) >= severity_rank(v1::VERDICT_WARNING);
}

// The fast path's event, under the entry's name and in its time.
v1::Event as_part_of(const v1::Event& known, v1::Event event, TimeNs shift_ns) {
  const auto shift = [&](Timestamp& time) { time = to_timestamp(to_time_ns(time) - shift_ns); };
  const auto take_earlier = [&](Timestamp& time, const Timestamp& other) {
    shift(time);
    if (!known.id().empty() && to_time_ns(other) < to_time_ns(time)) time = other;
  };
  take_earlier(*event.mutable_trigger_time(), known.trigger_time());
  take_earlier(*event.mutable_start_time(), known.start_time());
  if (event.has_end_time()) shift(*event.mutable_end_time());
  shift(*event.mutable_assessment()->mutable_start_time());
  shift(*event.mutable_assessment()->mutable_end_time());
  event.set_id(known.id());
  event.set_revision(known.revision());
  *event.mutable_clock_segments() = known.clock_segments();
  return event;
}

// The fast path may take up an event that the building knows: after a restart, after an outage in
// mid-shake, or when a search has got there first.
bool take_up_known_event(Context& context, const v1::Event& event) {
  constexpr double kRecentS = 30;
  constexpr TimeNs kBlockNs = kSecondNs / 2;  // An event that follows on at once is another one.
  BuildingState& state = context.state;
  const ingest::StreamClock& clock = *state.stream.clock;
  const ingest::ClockMap map = clock.map();
  const TimeNs trigger_ns = to_time_ns(event.trigger_time());
  const TimeNs start_ns = std::max(to_time_ns(event.start_time()), clock.start_ns());
  for (state::EventEntry& entry : *state.saved.mutable_events() | std::views::reverse) {
    const v1::Event& known = entry.event();
    TimeWindow window = assessed_window(known);
    const TimeNs post_event_ns = to_ns(state.file->detection.post_event_s);
    // Its trigger may have been found a little later than the same samples would give it now.
    window.from_ns = std::min(window.from_ns, to_time_ns(known.trigger_time()) - 5 * kSecondNs);
    // A detector that had gone on would have kept such an event open for this long.
    const bool ends_in_shaking = known.interrupted() || known.assessment().lower_bound();
    if (entry.open() || ends_in_shaking) window.to_ns += post_event_ns;
    const bool is_cut = is_unfinished(entry) || ends_in_shaking;
    const bool across_outage = event.interrupted() && is_cut;
    // Samples that a crash took from it can come again into another layer.
    const bool lost_samples =
        entry.open() || (known.interrupted() && known.assessment().axes().empty());
    // A wrong clock can stretch an event over times that later bring another earthquake.
    const bool is_recent = seconds_between(entry.change_ns(), context.now.wall_ns) <= kRecentS;
    const bool follows_on =
        ends_in_shaking && seconds_between(to_time_ns(known.trigger_time()),
                                           trigger_ns - clock.usual_shift_ns()) <= kRecentS;
    // Another node may have seen it long before its samples came here.
    const bool is_from_cluster = entry.shared() && (is_unfinished(entry) || is_partial(known)) &&
                                 to_time_ns(known.trigger_time()) <= entry.change_ns();
    if (!lost_samples && !is_recent && !follows_on && !is_from_cluster) continue;
    const TimeWindow own = {across_outage ? start_ns : trigger_ns + kBlockNs,
                            trigger_ns + 2 * kBlockNs};
    for (const auto& [channel, segments] : map) {
      for (const auto& [span, stream_shift_ns] : ingest::spans_of(map, channel, own)) {
        std::optional<TimeNs> shift_ns = shift_in(known, window, span);
        if (!shift_ns && lost_samples)
          shift_ns = shift_in(known, window, {channel, 0, span.window});
        if (!shift_ns || known.building() != state.id) continue;
        const TimeNs earlier_ns = stream_shift_ns - *shift_ns;
        state.stream.event =
            LiveEvent{.id = known.id(), .shift_ns = earlier_ns, .joined_ns = start_ns - earlier_ns};
        if (state.finalising == known.id()) context.cancel(Job::kFinal);
        return true;
      }
    }
  }
  return false;
}

// The fast path's event, by the digitizers' clocks.
v1::Event as_new_event(const ingest::StreamClock& clock, const v1::Event& found) {
  v1::Event event = as_part_of({}, found, clock.usual_shift_ns());
  const TimeNs start_ns = to_time_ns(event.start_time());
  *event.mutable_clock_segments() = to_segments(
      ingest::joined({}, ingest::shifted(clock.map(), clock.usual_shift_ns()), start_ns, start_ns));
  return event;
}

void begin_event(Context& context, const v1::Event& found) {
  constexpr double kOldestBacklogS = 30 * 86'400;
  BuildingState& state = context.state;
  if (!take_up_known_event(context, found)) {
    const TimeNs shift_ns = state.stream.clock->usual_shift_ns();
    v1::Event event = as_new_event(*state.stream.clock, found);
    const TimeNs start_ns = to_time_ns(event.start_time());
    name_event(state, event);
    event.mutable_assessment()->Clear();
    state.stream.event = LiveEvent{.id = event.id(), .shift_ns = shift_ns, .joined_ns = start_ns};
    const bool is_now = std::abs(state.arrivals.age_s) <= state.settings.behind_after_s;
    add_entry(*state.saved.mutable_events(), std::move(event), is_now ? 0 : kOldestBacklogS);
    context.log(LogLevel::kInfo, state.stream.event->id + ": shaking began");
  }
  state::EventEntry& entry = live_entry(state);
  entry.set_open(true);
  count_again(entry);
  entry.clear_pending();
  v1::History& history = state.stream.event->history;
  history.set_event(entry.event().id());
  history.set_sample_rate_hz(state.file->drift.sample_rate_hz);
  *history.mutable_start_time() = entry.event().start_time();
  context.changed();
}

// Adds the estimate to the timeline when a second has passed.
bool extend_timeline(const v1::Event& event, const estimators::BuildingEstimate& estimate,
                     v1::History& history) {
  const double time_s = length_s({to_time_ns(history.start_time()), assessed_window(event).to_ns});
  if (!history.timeline().empty() && time_s < history.timeline().rbegin()->time_s() + 0.99) {
    return false;
  }
  v1::Moment& moment = *history.add_timeline();
  moment.set_time_s(time_s);
  for (const auto& axis : estimate) *moment.add_axes() = to_moment(axis.axis, axis.state);
  const v1::LossEstimate& loss = event.assessment().loss();
  if (loss.has_repair_cost()) *moment.mutable_repair_cost() = loss.repair_cost();
  return true;
}

// After a restart the fast path goes over the same samples again, and cannot know that they
// stopped in mid-event. What was shown of them stands, as a lower bound, until new ones come.
void show_estimate(Context& context, state::EventEntry& entry, v1::Event estimate) {
  constexpr TimeNs kBetweenEstimatesNs = kSecondNs;
  const v1::Assessment& shown = entry.event().assessment();
  const v1::Assessment& now = estimate.assessment();
  if (shown.provisional() && shown.lower_bound() && !now.lower_bound() &&
      to_time_ns(now.end_time()) <= to_time_ns(shown.end_time()) + kBetweenEstimatesNs) {
    if (severity_rank(peak_verdict(now)) <= severity_rank(peak_verdict(shown)) &&
        !has_worse_equipment(now, shown)) {
      return;
    }
    *estimate.mutable_assessment()->mutable_end_time() = shown.end_time();
    mark_interrupted(estimate);
  }
  show(context, entry, std::move(estimate));
}

void await_final_pass(Context& context, state::EventEntry& entry) {
  entry.set_open(false);
  entry.set_change_ns(context.now.wall_ns);
  note_event_times(context.state, entry.event());
  ask_for_result(context, entry, kFinalPass);
}

}  // namespace

void name_event(BuildingState& state, v1::Event& event) {
  const std::string plain = state.id + "-" + compact_time(to_time_ns(event.trigger_time()));
  // An event that is no longer listed may have the same trigger in another layer.
  int number = 1;
  if (std::ranges::any_of(state.event_times.windows(), [&](TimeWindow other) {
        return overlap(other, assessed_window(event));
      })) {
    for (const v1::ClockSegment& segment : event.clock_segments()) {
      if (segment.layer() < ingest::kMostLayers)
        number = std::max<int>(number, segment.layer() + 1);
    }
  }
  do {
    event.set_id(number == 1 ? plain : fmt::format("{}-{}", plain, number));
    ++number;
  } while (find_entry(state.saved.events(), event.id()) != nullptr);
  state.unsaved_events[event.id()] = state.saved.commit() + 1;
}

void show(Context& context, state::EventEntry& entry, v1::Event provisional) {
  v1::Event& event = *entry.mutable_event();
  v1::Assessment shown = std::move(*event.mutable_assessment());
  const int rank = severity_rank(peak_verdict(shown));
  const int new_rank = severity_rank(peak_verdict(provisional.assessment()));
  const bool is_news = new_rank > rank || has_worse_equipment(provisional.assessment(), shown);
  const bool was_lower_bound = shown.lower_bound();
  take_worse_equipment(provisional.assessment(), shown);
  take_worse_equipment(shown, *provisional.mutable_assessment());
  v1::Assessment& assessment = *event.mutable_assessment();
  if (new_rank < rank && passed_a_limit(peak_verdict(shown))) {
    assessment = std::move(shown);
    *assessment.mutable_end_time() = provisional.assessment().end_time();
    if (provisional.assessment().has_design_spectrum()) {
      assessment.set_allocated_design_spectrum(
          provisional.mutable_assessment()->release_design_spectrum());
    }
  } else {
    assessment = std::move(*provisional.mutable_assessment());
    event.set_interrupted(provisional.interrupted());
    // The fast path leaves the design spectrum, the sequence and the cost to others.
    if (!assessment.has_design_spectrum()) {
      assessment.set_allocated_design_spectrum(shown.release_design_spectrum());
    }
    if (!assessment.has_sequence()) assessment.set_allocated_sequence(shown.release_sequence());
    if (!assessment.has_loss() && shown.has_loss()) {
      assessment.set_allocated_loss(shown.release_loss());
      qualify_loss(assessment);
    }
  }
  assessment.set_provisional(true);
  entry.set_change_ns(context.now.wall_ns);
  for (const v1::Alert& finding : event_findings(*context.state.file, event, context.state.saved)) {
    is_news ? report(context, finding) : context.effects.findings.push_back(finding);
  }
  if (is_news) count_again(entry);
  context.state.unsaved =
      context.state.unsaved || is_news || assessment.lower_bound() != was_lower_bound;
  context.effects.state_changed = true;
  if (!context.state.unsaved_events.contains(event.id())) context.store(event);
}

void PathListener::on_estimate(const v1::Event& found, const estimators::BuildingEstimate& estimate,
                               std::span<const double> frames) {
  BuildingState& state = context->state;
  const bool begins = !state.stream.event;
  if (std::optional<TimeNs>& repeat_until_ns = state.stream.repeat_until_ns; begins) {
    if (is_in_cluster(state) && !repeat_until_ns) {
      repeat_until_ns = settled_until_ns(*context, as_new_event(*state.stream.clock, found));
    }
    if (repeat_until_ns) return;
    begin_event(*context, found);
  }
  LiveEvent& live = *state.stream.event;
  state::EventEntry& entry = live_entry(state);
  v1::Event event = as_part_of(entry.event(), found, live.shift_ns);
  const std::uint64_t number = ++state.stream.estimate_number;
  if (begins) {
    v1::Event& known = *entry.mutable_event();
    *known.mutable_trigger_time() = event.trigger_time();
    *known.mutable_start_time() = event.start_time();
    known.clear_end_time();
  }
  if (begins || has_worse_equipment(event.assessment(), entry.event().assessment()) ||
      severity_rank(event.assessment().verdict()) >
          severity_rank(peak_verdict(entry.event().assessment()))) {
    show_estimate(*context, entry, event);
    live.shown_number = number;
  }
  live.needs_blending = true;
  live.newest = BlendJob{.file = state.file,
                         .estimate_number = number,
                         .estimate = estimate,
                         .event = std::move(event)};
  keep_draws_to_blend(*state.file, live.newest.estimate);
  if (state.file->design_spectrum) {
    live.frames_after_spectra.insert(live.frames_after_spectra.end(), frames.begin(), frames.end());
  }
  if (found.assessment().has_wind()) {
    // The deep path's model knows only the ground's push.
    live.backlog.clear();
    live.deep.clear();
  } else if (!live.filter_failed && !frames.empty()) {
    live.backlog.emplace_back(frames.begin(), frames.end());
  }
}

void PathListener::on_event_end(const v1::Event& found) {
  BuildingState& state = context->state;
  if (const auto judged_ns = std::exchange(state.stream.repeat_until_ns, std::nullopt)) {
    set_aside_times(*context, {*judged_ns, to_time_ns(found.assessment().end_time()) -
                                               state.stream.clock->usual_shift_ns()});
  }
  if (!state.stream.event) return;
  map_live_event(state);
  state::EventEntry& entry = live_entry(state);
  v1::Event event = as_part_of(entry.event(), found, state.stream.event->shift_ns);
  // The deep path's larger drift stands until the final pass, unless it hides that samples stopped.
  const v1::Assessment& deep = entry.event().assessment();
  const v1::Assessment& fast = event.assessment();
  const bool stopped =
      deep.verdict() == fast.verdict() && fast.lower_bound() && !deep.lower_bound();
  if (!stopped && is_worse(deep, fast)) *event.mutable_assessment() = deep;
  *event.mutable_assessment()->mutable_end_time() =
      to_timestamp(to_time_ns(found.assessment().end_time()) - state.stream.event->shift_ns);
  *entry.mutable_event()->mutable_end_time() = event.end_time();
  show(*context, entry, event);
  entry.mutable_event()->set_interrupted(event.interrupted());
  state.stream.event.reset();
  context->cancel(Job::kFilter);
  context->cancel(Job::kBlend);
  await_final_pass(*context, entry);
}

void map_live_event(BuildingState& state) {
  if (!state.stream.event) return;
  const LiveEvent& live = *state.stream.event;
  v1::Event& event = *live_entry(state).mutable_event();
  const TimeNs start_ns = to_time_ns(event.start_time());
  *event.mutable_clock_segments() =
      to_segments(ingest::joined(to_clock_map(event.clock_segments()),
                                 ingest::shifted(state.stream.clock->map(), live.shift_ns),
                                 start_ns, std::max(start_ns, live.joined_ns)));
}

void cut_off_event(Context& context) {
  if (context.state.stream.event) context.state.stream.path->abandon_event();
}

void skip_repeated_event(BuildingState& state) {
  LiveStream& stream = state.stream;
  if (stream.repeat_until_ns && stream.path && stream.path->shaking()) stream.path->abandon_event();
  stream.repeat_until_ns.reset();
}

void close_event(Context& context, state::EventEntry& entry) {
  const std::optional<LiveEvent>& live = context.state.stream.event;
  v1::Event& event = *entry.mutable_event();
  if (!entry.open() || (live && live->id == event.id())) return;
  *event.mutable_end_time() = to_timestamp(assessed_window(event).to_ns +
                                           to_ns(context.state.file->detection.post_event_s));
  mark_interrupted(event);
  context.store(event);
  await_final_pass(context, entry);
}

void start_live_jobs(Context& context) {
  // Each piece of the backlog is about a second of samples.
  constexpr std::size_t kToleratedBacklog = 4;
  BuildingState& state = context.state;
  if (!state.stream.event) return;
  LiveEvent& live = *state.stream.event;
  if (live.needs_blending && !context.is_running(Job::kBlend)) {
    live.needs_blending = false;
    BlendJob job = live.newest;
    job.deep = live.deep;
    job.spectra = live.spectra;
    job.frames = live.frames_after_spectra;
    carry_damage(state.saved.events(), live_entry(state), job.event);
    context.start(std::move(job), 0);
  }
  if (live.backlog.empty() || context.is_running(Job::kFilter)) return;
  const v1::Event& event = live_entry(state).event();
  FilterJob job = {.file = state.file,
                   .frames = std::move(live.backlog.front()),
                   .filter = std::move(live.filter)};
  if (!job.filter) job.options = drift_options(*state.file, stiffness_left(state.saved.events()));
  live.backlog.pop_front();
  job.overloaded = live.backlog.size() >= live.backlog_at_last_reduction + kToleratedBacklog;
  if (job.overloaded) live.backlog_at_last_reduction = live.backlog.size();
  // A filter that is this far behind catches up in one job, with no estimates of the past.
  if (live.backlog.size() >= kToleratedBacklog) {
    for (const std::vector<double>& piece : std::exchange(live.backlog, {})) {
      job.frames.insert(job.frames.end(), piece.begin(), piece.end());
    }
  }
  context.start(std::move(job), urgency_of(event));
}

void take(Context& context, Job& job, FilterJob& work) {
  LiveEvent& live = *context.state.stream.event;
  live.filter = std::move(work.filter);
  live.deep = std::move(work.estimate);
  if (job.error) {
    context.log(LogLevel::kError,
                fmt::format("{}: the fast path carries on alone: {}", live.id, *job.error));
    live.filter_failed = true;
    live.backlog.clear();
  }
  live.needs_blending = live.needs_blending || live.backlog.empty();
}

void take(Context& context, Job& job, BlendJob& work) {
  constexpr int kMomentsBetweenWrites = 5;
  LiveEvent& live = *context.state.stream.event;
  if (job.error) return context.log(LogLevel::kError, live.id + ": no live cost: " + *job.error);
  live.spectra = std::move(work.spectra);
  std::vector<double>& frames = live.frames_after_spectra;
  frames.erase(frames.begin(), frames.begin() + std::ssize(work.frames));
  if (work.estimate_number < live.shown_number) return;
  live.shown_number = work.estimate_number;
  // An hour of wind would make a timeline too large to store again and again.
  if (!work.event.assessment().has_wind() &&
      extend_timeline(work.event, work.estimate, live.history) &&
      live.history.timeline_size() % kMomentsBetweenWrites == 1) {
    context.store(live.history);
  }
  show_estimate(context, live_entry(context.state), std::move(work.event));
}

}  // namespace plumbline::server
