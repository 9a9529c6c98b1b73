// Gives events their final results, and keeps each as a revision.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/judge.h"
#include "server/assess/judge_parts.h"
#include "server/assess/notices.h"
#include "server/assess/sequence.h"
#include "server/assess/verdict.h"
#include "server/monitor/context.h"
#include "server/monitor/event_list.h"
#include "server/monitor/findings.h"
#include "server/monitor/revision.h"
#include "server/monitor/sharing.h"
#include "server/monitor/survey_series.h"

namespace plumbline::server {
namespace {

void start_job(Context& context, const state::EventEntry& entry, v1::Event event,
               std::string_view cause, FilePointer current = nullptr) {
  BuildingState& state = context.state;
  if (!current) current = state.files.empty() ? state.file : state.files.back();
  if (event.assessment().provisional()) {
    *event.mutable_initial_stiffness() = stiffness_left(state.saved.events(), &entry);
    carry_damage(state.saved.events(), entry, event);
  }
  const auto own = std::ranges::find(state.files, event.assessment().building_version(),
                                     [](const FilePointer& file) { return file->version; });
  const double urgency = urgency_of(event);
  state.finalising = event.id();
  context.start(FinalJob{.cause = std::string(cause),
                         .judged_with = own != state.files.end() ? *own : nullptr,
                         .current = std::move(current),
                         .earlier = std::move(event),
                         .surveyed = surveyed_after(state.finalising, state.saved.surveys()),
                         .received = state.received,
                         .estimate_number = state.stream.estimate_number},
                urgency);
}

// Whether the new result is milder only because the archive lacks some of the shaking.
bool may_hide_a_limit(const FinalJob& job) {
  const v1::Event& event = job.result->event;
  const v1::Assessment& earlier = job.earlier.assessment();
  const bool lost_samples =
      job.lacks_samples || (event.interrupted() && !job.earlier.interrupted());
  const int rank = severity_rank(peak_verdict(event.assessment()));
  const int earlier_rank = severity_rank(peak_verdict(earlier));
  if (event.interrupted() && rank < earlier_rank) return true;
  if (earlier.provisional() || has_doubt(earlier, v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY)) {
    return lost_samples && is_worse(earlier, event.assessment());
  }
  // A result from all the samples is replaced by one from fewer only for a limit newly passed.
  return job.lacks_samples && rank <= std::max(earlier_rank, severity_rank(v1::VERDICT_UNKNOWN));
}

void keep_revision(Context& context, const v1::Event& event, std::string_view cause, Draws draws) {
  constexpr int kMostUnsaved = 8;  // While the disk refuses. The spool still has the others.
  v1::EventRevision revision = make_revision(event, cause, std::move(draws), context.now.wall_ns);
  if (is_in_cluster(context.state)) return context.store(std::move(revision));
  auto& unsaved = *context.state.saved.mutable_outbox()->mutable_results();
  *unsaved.Add() = revision;
  if (unsaved.size() > kMostUnsaved) {
    unsaved.DeleteSubrange(0, 1);
    context.state.results_in_commit = std::max(context.state.results_in_commit - 1, 0);
  }
  context.store(std::move(revision));
}

void publish(Context& context, state::EventEntry& entry, FinalJob& job) {
  BuildingState& state = context.state;
  auto& [event, history, draws] = *job.result;
  const v1::Event& earlier = job.earlier;
  if (earlier.revision() == 0 && !earlier.assessment().provisional()) {
    keep_revision(context, earlier, "earlier_version", {});
  }
  event.set_revision(earlier.revision() + 1);
  // A person cleared the result that they saw, and not a worse one.
  const v1::Verdict verdict = peak_verdict(event.assessment());
  if (severity_rank(verdict) > severity_rank(peak_verdict(earlier.assessment())) ||
      has_worse_equipment(event.assessment(), earlier.assessment())) {
    count_again(entry);
  }
  *entry.mutable_event() = event;
  entry.set_judged_by(state.settings.node);
  if (!is_in_cluster(state)) entry.set_stored_revision(event.revision());
  if (!event.assessment().axes().empty()) {
    *entry.mutable_stiffness() = stiffness_after(event);
    *entry.mutable_peaks() = peaks_of(event.assessment());
  }
  for (const v1::Alert& finding : event_findings(*state.file, event, state.saved)) {
    report(context, finding);
  }
  if (earlier.assessment().provisional() && verdict == v1::VERDICT_NORMAL) {
    const v1::BuildingState now = describe(state, context.now);
    if (const auto all_clear = all_clear_finding(*state.file, event, state.saved, now)) {
      report(context, *all_clear);
    }
  }
  if (!history.event().empty()) context.store(std::move(history));
  keep_revision(context, event, job.cause, std::move(draws));
  context.store(event);
  context.log(LogLevel::kInfo, fmt::format("{}: final verdict {}", event.id(),
                                           verdict_word(event.assessment().verdict())));
  if (job.judged_with && (job.cause == kFinalPass || job.cause == kLateSamples)) {
    learn_from_event(context, event, *job.judged_with);
  }
  if (state.stream.path) state.stream.path->set_stiffness(stiffness_left(state.saved.events()));
  if (lacks_surveys(event, state.saved.surveys()) &&
      surveyed_after(event.id(), state.saved.surveys()).SerializeAsString() !=
          job.surveyed.SerializeAsString()) {
    entry.set_pending(std::string(kSurvey));  // One came while the job ran.
  }
}

void take_so_far(Context& context, state::EventEntry& entry, FinalJob& job) {
  LiveStream& stream = context.state.stream;
  if (!job.result || !stream.event || stream.estimate_number != job.estimate_number) return;
  stream.event->shown_number = ++stream.estimate_number;
  v1::Event& event = job.result->event;
  *event.mutable_assessment()->mutable_end_time() = entry.event().assessment().end_time();
  show(context, entry, event);
  context.store(std::move(job.result->history));
}

void answer(Context& context, state::EventEntry& entry, const Job& job, FinalJob& work) {
  const Ticket ticket = context.state.requests.front().ticket;
  context.state.requests.pop_front();
  const bool is_worse_archive =
      work.cause == kReanalysis && (work.result ? may_hide_a_limit(work) : work.lacks_samples);
  if (is_worse_archive || job.error) {
    const ErrorCode code =
        job.may_succeed_later ? ErrorCode::kUnavailable : ErrorCode::kFailedPrecondition;
    context.effects.replies.push_back(
        {ticket,
         ApiError(code, (is_worse_archive ? "the archive lacks part of the shaking" : *job.error) +
                            ", so the earlier result stands")});
    return;
  }
  publish(context, entry, work);
  reply_once_saved(context, ticket, entry.event());
}

// A node that was cut off from part of an event fetches that part from the other node and searches
// it, which may also move the event's end. Its first result waits for that.
bool awaits_missed_samples(const Context& context, const state::EventEntry& entry) {
  constexpr double kLongestWaitS = 15;
  constexpr double kShortestGapS = 0.03;  // Above the jitter of time stamps.
  const BuildingState& state = context.state;
  if (!is_in_cluster(state) || !is_unfinished(entry) || !state.arrivals.newest_stamp_ns ||
      std::abs(seconds_between(entry.change_ns(), context.now.wall_ns)) >= kLongestWaitS) {
    return false;
  }
  const v1::Event& event = entry.event();
  const TimeWindow window = {to_time_ns(event.trigger_time()), assessed_window(event).to_ns};
  ingest::Coverage missing;
  missing.add(intersection(window, {window.from_ns, *state.arrivals.newest_stamp_ns}), 0);
  const ingest::Coverage received = state.received.within(0, window).times();
  for (const TimeWindow held : received.windows()) missing.remove(held);
  return !state.unjudged.within(0, window).empty() ||
         std::ranges::any_of(missing.windows(),
                             [](TimeWindow gap) { return length_s(gap) > kShortestGapS; });
}

// A node without live samples fetches them a few seconds at a time. Each piece would give another
// result, so it waits until they have reached the event's end, or stop coming.
bool is_fetching_the_end(const Context& context, const state::EventEntry& entry) {
  constexpr double kLongestPauseS = 5;
  const BuildingState& state = context.state;
  const TimeWindow from_end = {assessed_window(entry.event()).to_ns, kAllTime.to_ns};
  return is_in_cluster(state) && context.seconds_since(state.late_arrival_ns) < kLongestPauseS &&
         state.received.within(0, from_end).empty();
}

// The live estimate becomes the result.
FinalResult without_final_pass(v1::Event event) {
  event.mutable_assessment()->set_provisional(false);
  // These count the whole stream. A later pass would take them for samples that the event has lost.
  for (v1::ChannelHealth& channel : *event.mutable_assessment()->mutable_channels()) {
    channel.clear_samples_received();
  }
  add_doubt(make_doubt(v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY,
                       "The final pass could not be run on the whole event, so this is the live "
                       "estimate."),
            *event.mutable_assessment());
  return {.event = std::move(event)};
}

}  // namespace

void ask_for_result(Context& context, state::EventEntry& entry, std::string_view cause) {
  BuildingState& state = context.state;
  // A final pass takes in the surveys too, and an event's first one keeps its name.
  if (entry.pending().empty() || entry.pending() == kSurvey) entry.set_pending(std::string(cause));
  if (cause != kSurvey && state.finalising == entry.event().id()) context.cancel(Job::kFinal);
  context.changed();
}

void assess_so_far(Context& context) {
  BuildingState& state = context.state;
  if (!state.stream.event || !leads(state)) return;
  context.cancel(Job::kFinal);  // It is started again afterwards.
  const state::EventEntry& entry = *find_entry(state.saved.events(), state.stream.event->id);
  v1::Event event = entry.event();
  *event.mutable_end_time() = to_timestamp(window_of(state.stream.path->event_if_cut_off()).to_ns -
                                           state.stream.event->shift_ns);
  start_job(context, entry, std::move(event), kSoFar);
}

void start_final(Context& context) {
  BuildingState& state = context.state;
  if (context.is_running(Job::kFinal) || context.now.steady_ns < state.next_final_ns) return;
  for (const state::EventEntry& entry : state.saved.events()) {
    if (!entry.open() && (entry.pending() == kFinalPass || entry.pending() == kLateSamples) &&
        !awaits_other_node(context, entry) && !awaits_missed_samples(context, entry) &&
        !is_fetching_the_end(context, entry)) {
      return start_job(context, entry, entry.event(), entry.pending());
    }
  }
  while (!state.requests.empty()) {
    const BuildingState::Request& request = state.requests.front();
    const state::EventEntry* entry = find_entry(state.saved.events(), request.event);
    if (entry != nullptr && !is_unfinished(*entry)) {
      return start_job(context, *entry, entry->event(), request.cause, request.file);
    }
    context.effects.replies.push_back(
        {request.ticket,
         ApiError(ErrorCode::kFailedPrecondition, "the event's final pass is still to come")});
    state.requests.pop_front();
  }
  for (const state::EventEntry& entry : state.saved.events()) {
    if (entry.pending() == kSurvey && !is_unfinished(entry) && !awaits_other_node(context, entry)) {
      return start_job(context, entry, entry.event(), kSurvey);
    }
  }
}

void take(Context& context, Job& job, FinalJob& work) {
  constexpr int kMostAttempts = 3;
  constexpr TimeNs kRetryNs = 2 * kSecondNs;
  BuildingState& state = context.state;
  state::EventEntry& entry = *find_entry(*state.saved.mutable_events(), work.earlier.id());
  if (work.cause == kSoFar) return take_so_far(context, entry, work);
  if (work.cause == kReanalysis || work.cause == kRepricing) {
    answer(context, entry, job, work);
  } else {
    if (job.may_succeed_later && (work.cause == kSurvey || ++state.failed_finals < kMostAttempts)) {
      state.next_final_ns = context.now.steady_ns + kRetryNs;
      return;
    }
    if (job.error)
      context.log(LogLevel::kError, work.earlier.id() + ": no new result: " + *job.error);
    if (job.may_succeed_later && !is_unfinished(entry)) {
      add_standing_doubt(context,
                         make_doubt(v1::DOUBT_KIND_SAMPLES_LOST,
                                    fmt::format("Late samples of {} could not be read: {}.",
                                                work.earlier.id(), *job.error)));
    }
    state.failed_finals = 0;
    entry.clear_pending();
    const bool repeats_other_node = work.result && work.cause == kLateSamples &&
                                    !is_unfinished(entry) && is_in_cluster(state) &&
                                    !rests_on_more(work.result->event, work.earlier);
    // The earlier result may be another node's, from samples that this one never had.
    const bool lowers_on_a_part = work.result && is_in_cluster(state) &&
                                  is_partial(work.result->event) &&
                                  limit_rank(work.result->event) < limit_rank(work.earlier);
    if (repeats_other_node || lowers_on_a_part || (work.result && may_hide_a_limit(work))) {
      work.result.reset();
    }
    if (work.result && work.lacks_samples) {
      add_doubt(make_doubt(v1::DOUBT_KIND_INTERRUPTED,
                           "The archive has lost some of the samples. The drift is a lower bound."),
                *work.result->event.mutable_assessment());
    }
    if (!work.result && is_unfinished(entry)) work.result = without_final_pass(work.earlier);
    if (work.result) publish(context, entry, work);
  }
  if (state.requests.empty()) trim(*state.saved.mutable_events());
  context.changed();
}

void take(Context& context, Reassess request) {
  BuildingState& state = context.state;
  state.requests.push_back(
      {request.ticket, request.stored.id(), std::move(request.cause), request.file});
  if (find_entry(state.saved.events(), request.stored.id()) != nullptr) return;
  // An event that is no longer in the list was normal, or has been reset.
  state::EventEntry& entry =
      add_forgotten_entry(*state.saved.mutable_events(), std::move(request.stored));
  if (is_unfinished(entry)) {
    entry.set_open(true);
    close_event(context, entry);
  }
}

}  // namespace plumbline::server
