// Turns a building's state into one commit with its outbox, and back after a restart.

#include <fmt/core.h>

#include <algorithm>

#include "server/assess/judge.h"
#include "server/building/kept_file.h"
#include "server/monitor/context.h"
#include "server/monitor/event_list.h"
#include "server/monitor/findings.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

using google::protobuf::RepeatedPtrField;

void write(const ingest::Coverage& times, RepeatedPtrField<state::Span>& spans) {
  for (const TimeWindow window : times.windows()) set_span(window, *spans.Add());
}

// These empty the saved form, which to_saved() fills anew.
ingest::Coverage take_times(RepeatedPtrField<state::Span>& spans) {
  ingest::Coverage times;
  for (const state::Span& span : spans) times.add({span.from_ns(), span.to_ns()}, 0);
  spans.Clear();
  return times;
}

ingest::SampleSpans take_spans(RepeatedPtrField<state::ChannelSpans>& lists) {
  ingest::SampleSpans spans = to_spans(lists);
  lists.Clear();
  return spans;
}

// The alert log and the spool drop what they already have, so all that matters is sent again.
void send_again(Context& context) {
  const BuildingState& state = context.state;
  for (const v1::EventRevision& revision : state.saved.outbox().results()) {
    context.store(revision);
    context.store(revision.event());
  }
  if (!is_in_cluster(state)) {
    for (const v1::Act& act : state.saved.outbox().acts()) context.store(act);
    context.state.acts_stored = state.saved.outbox().acts_size();
  }
  for (const v1::Alert& finding : state.saved.outbox().findings()) {
    context.effects.findings.push_back(finding);
  }
  if (leads(state)) report_standing_verdicts(context);
}

// The timeline shows an act only once a commit has it, so that it never shows a placard which a
// crash has undone. The act leaves the outbox a commit later, when the spool has it on disk.
void pass_on_acts(Context& context, bool is_spool_on_disk) {
  constexpr int kMostUnsaved = 256;  // While the disk refuses. The spool still has the others.
  BuildingState& state = context.state;
  auto& acts = *state.saved.mutable_outbox()->mutable_acts();
  for (; state.acts_stored < state.acts_in_commit; ++state.acts_stored) {
    context.store(acts[state.acts_stored]);
  }
  const int done = std::max(is_spool_on_disk ? state.acts_stored_before_commit : 0,
                            state.acts_stored - kMostUnsaved);
  acts.DeleteSubrange(0, done);
  state.acts_stored -= done;
}

}  // namespace

void set_span(TimeWindow window, state::Span& span) {
  span.set_from_ns(window.from_ns);
  span.set_to_ns(window.to_ns);
}

void set_spans(const ingest::SampleSpans& spans, RepeatedPtrField<state::ChannelSpans>& lists) {
  for (const auto& [channel, layer, window] : spans.all()) {
    if (lists.empty() || lists.rbegin()->channel() != channel ||
        std::cmp_not_equal(lists.rbegin()->layer(), layer)) {
      lists.Add()->set_channel(channel);
      lists.rbegin()->set_layer(layer);
    }
    set_span(window, *lists.rbegin()->add_spans());
  }
}

ingest::SampleSpans to_spans(const RepeatedPtrField<state::ChannelSpans>& lists) {
  ingest::SampleSpans spans;
  for (const state::ChannelSpans& list : lists) {
    for (const state::Span& span : list.spans()) {
      spans.add(list.channel(), static_cast<int>(list.layer()), {span.from_ns(), span.to_ns()});
    }
  }
  return spans;
}

void take(Context& context, Start start) {
  BuildingState& state = context.state;
  state::SavedBuilding& saved = state.saved = std::move(start.saved);
  state.arrivals.start_ns = state.search_ns = context.now.steady_ns;
  state.late_arrival_ns = state.next_final_ns = context.now.steady_ns;
  state.damage = std::move(start.damage);
  saved.clear_files();
  state.files = std::move(start.files);
  state.file = std::make_shared<BuildingFile>(BuildingFile{.id = state.id, .name = state.id});
  for (const FilePointer& file : state.files) {
    if (state.file->version != saved.stream().building_version() || state.file->version.empty()) {
      state.file = file;
    }
  }
  take_up_sharing(context);
  state.received.add(take_spans(*saved.mutable_received()));
  state.unjudged = take_spans(*saved.mutable_unjudged());
  state.strays = take_spans(*saved.mutable_strays());
  state.event_times = take_times(*saved.mutable_event_times());
  state.unchecked_times = take_times(*saved.mutable_unchecked_times());
  state.unrecorded = start.held;
  state.unrecorded.remove(state.received);
  ingest::SampleSpans lost = state.unjudged;
  lost.remove(start.held);
  // Samples that were never acknowledged stay unjudged, until they are sent again.
  if (saved.samples_durable()) state.unjudged.remove(lost);
  if (!lost.empty() && saved.samples_durable()) {
    const TimeNs from_ns = lost.times().windows().front().from_ns;
    start.doubts.push_back(
        make_doubt(v1::DOUBT_KIND_SAMPLES_LOST,
                   fmt::format("The archive has lost samples from {} before they were judged.",
                               format_time(from_ns)),
                   {}, from_ns));
  }
  for (const v1::Doubt& doubt : start.doubts) add_standing_doubt(context, doubt);
  for (const ingest::SampleSpan& span : start.held.all()) {
    state.arrivals.newest_stamp_ns = std::max(state.arrivals.newest_stamp_ns, {span.window.to_ns});
  }
  find_fragments(context, start.held);
  send_again(context);
  if (saved.has_stream()) resume_stream(context, saved.stream());
  saved.clear_stream();
  state.unsaved = true;
}

state::SavedBuilding to_saved(const BuildingState& state) {
  state::SavedBuilding saved = state.saved;
  for (const FilePointer& file : state.files) *saved.add_files() = to_kept(*file);
  if (std::optional<state::Stream> stream = saved_stream(state)) {
    *saved.mutable_stream() = *std::move(stream);
  }
  set_spans(state.received, *saved.mutable_received());
  set_spans(state.unjudged, *saved.mutable_unjudged());
  set_spans(state.strays, *saved.mutable_strays());
  write(state.event_times, *saved.mutable_event_times());
  write(state.unchecked_times, *saved.mutable_unchecked_times());
  return saved;
}

void start_commit(Context& context) {
  BuildingState& state = context.state;
  if (!state.unsaved || state.committing || state.commit_failed) return;
  state.unsaved = false;
  state.committing = true;
  state.saved.set_commit(state.saved.commit() + 1);
  state.findings_in_commit = state.saved.outbox().findings_size();
  state.results_in_commit = state.saved.outbox().results_size();
  state.acts_in_commit = state.saved.outbox().acts_size();
  state.acts_stored_before_commit = state.acts_stored;
  context.effects.commit = to_saved(state);
}

void take(Context& context, const Committed& committed) {
  BuildingState& state = context.state;
  state.committing = false;
  state.commit_failed = committed.failure.has_value();
  state.unsaved = state.unsaved || state.commit_failed;
  if (committed.outbox_passed_on) {
    state::Outbox& outbox = *state.saved.mutable_outbox();
    outbox.mutable_findings()->DeleteSubrange(0, state.findings_in_commit);
    outbox.mutable_results()->DeleteSubrange(0, state.results_in_commit);
  }
  if (!is_in_cluster(state)) pass_on_acts(context, committed.outbox_passed_on);
  report_condition(context, "unsaved", v1::ALERT_KIND_SYSTEM,
                   committed.failure && committed.only_state_failed
                       ? std::optional("Its state cannot be saved: " + *committed.failure)
                       : std::nullopt);
  std::erase_if(state.unsaved_events, [&](const auto& each) {
    if (each.second > state.saved.commit() && !committed.failure) return false;
    const state::EventEntry* entry = find_entry(state.saved.events(), each.first);
    if (entry != nullptr && is_unfinished(*entry)) context.store(entry->event());
    return true;
  });
  std::erase_if(state.pending_replies, [&](BuildingState::PendingReply& pending) {
    if (pending.commit > state.saved.commit() && !committed.failure) return false;
    if (is_in_cluster(state) && !committed.failure) {
      state.sharing.replies.push_back(
          {pending.ticket, std::move(pending.event), context.now.steady_ns});
      return true;
    }
    Effects::Reply& reply = context.effects.replies.emplace_back();
    reply.ticket = pending.ticket;
    reply.event = std::move(pending.event);
    if (committed.failure) {
      reply.error =
          ApiError(ErrorCode::kUnavailable,
                   "this has been done, but the disk refused it, so a restart would undo it");
    }
    return true;
  });
}

void report(Context& context, const v1::Alert& finding) {
  constexpr int kMostUnsaved = 64;  // While the disk refuses. Standing verdicts need no entry.
  auto& unsaved = *context.state.saved.mutable_outbox()->mutable_findings();
  *unsaved.Add() = finding;
  if (unsaved.size() > kMostUnsaved) {
    unsaved.DeleteSubrange(0, 1);
    context.state.findings_in_commit = std::max(context.state.findings_in_commit - 1, 0);
  }
  context.effects.findings.push_back(finding);
  context.state.unsaved = true;
}

void report_standing_verdicts(Context& context) {
  const BuildingState& state = context.state;
  for (const state::EventEntry& entry : state.saved.events()) {
    if (entry.event().building() != state.id || !stands(entry)) continue;
    for (v1::Alert& finding : event_findings(*state.file, entry.event(), state.saved)) {
      finding.clear_building_name();  // A new name is no news.
      context.effects.findings.push_back(std::move(finding));
    }
  }
}

void reply_once_saved(Context& context, Ticket ticket, v1::Event event) {
  context.state.pending_replies.push_back(
      {ticket, context.state.saved.commit() + 1, std::move(event)});
  context.changed();
}

}  // namespace plumbline::server
