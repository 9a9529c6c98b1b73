// What a node does for a building, and what it leaves to the other node that runs it.

#include <algorithm>

#include "base/crc32c.h"
#include "plumbline/v1/building.pb.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

// The building has its two nodes elsewhere. Shaking that began a moment before it left is theirs to
// judge, and this node's fragment of it must not get a result.
void abandon_stream(Context& context) {
  BuildingState& state = context.state;
  if (const std::optional<LiveEvent> live = std::exchange(state.stream.event, std::nullopt)) {
    context.cancel(Job::kFilter);
    context.cancel(Job::kBlend);
    state.sharing.unshared.erase(live->id);
    state.unsaved_events.erase(live->id);
    EventList& events = *state.saved.mutable_events();
    const auto fragment = std::ranges::find_if(events, [&](const state::EventEntry& entry) {
      return entry.event().id() == live->id && !entry.shared() && state.finalising != live->id;
    });
    if (fragment != events.end()) events.erase(fragment);
  }
  state.stream.path.reset();
  end_stream(context);
}

}  // namespace

void take_up_sharing(Context& context) {
  BuildingState& state = context.state;
  if (!state.saved.has_sharing()) {
    // A single server hands each result to the spool.
    for (state::EventEntry& entry : *state.saved.mutable_events()) {
      entry.set_stored_revision(entry.event().revision());
    }
    if (is_in_cluster(state)) {
      *state.saved.mutable_sharing()->mutable_doubts() = state.saved.doubts();
    }
  } else if (!is_in_cluster(state)) {
    for (state::EventEntry& entry : *state.saved.mutable_events()) {
      if (has_unstored_result(entry)) discard_result(context, entry);
      entry.clear_shared();
      entry.clear_judged_by();
    }
    state.saved.clear_sharing();
  }
  // Until it is told, it takes any samples that come, and leaves the lead to others.
  if (is_in_cluster(state)) state.sharing.duty = Duty::kStandsBy;
}

void take(Context& context, Assign assign) {
  BuildingState& state = context.state;
  state.sharing.database_up = assign.database_up;
  const Duty before = std::exchange(state.sharing.duty, assign.duty);
  if (before == assign.duty) return;
  context.effects.state_changed = true;
  if (assign.duty == Duty::kAway) {
    abandon_stream(context);
    state.saved.clear_expects_samples();
    state.sharing.stored_events.reset();
    state.unsaved = true;
  }
  if (before == Duty::kAway) {
    state.arrivals.start_ns = context.now.steady_ns;
    state.arrivals.is_silent = false;
  }
  if (assign.duty == Duty::kLeads) {
    report_standing_verdicts(context);
    report_faults_again(context);
  }
}

// While two nodes could not hear each other, the other may have raised or cleared a fault that this
// one sees otherwise.
void tick_duty(Context& context) {
  constexpr std::uint64_t kTicksBetweenReports = 30;
  BuildingState& state = context.state;
  state.sharing.has_failed = false;
  if (leads(state) && (state.ticks + crc32c(state.id)) % kTicksBetweenReports == 0) {
    report_faults_again(context);
  }
}

// A node that has just come back has gaps of its own, which say nothing of the sensors.
void leave_to_leader(Context& context) {
  if (leads(context.state)) return;
  std::erase_if(context.effects.findings, [](const v1::Alert& finding) {
    return finding.kind() == v1::ALERT_KIND_SENSOR || finding.kind() == v1::ALERT_KIND_SYSTEM;
  });
  std::erase_if(context.effects.records, [](const RecordPointer& record) {
    return dynamic_cast<const v1::BuildingState*>(record.get()) != nullptr;
  });
}

bool awaits_other_node(const Context& context, const state::EventEntry& entry) {
  constexpr double kHeadStartS = 2;  // For the leader to store that it has the event too.
  constexpr double kFetchS = 15;     // For the samples to come from the node that has them.
  const BuildingState& state = context.state;
  if (!is_in_cluster(state)) return false;
  const double waited_s = std::abs(seconds_between(entry.change_ns(), context.now.wall_ns));
  if (leads(state)) return waited_s < kFetchS && !has_witnessed(state, entry.event());
  if (!entry.shared()) return waited_s < kHeadStartS;
  if (!state.sharing.stored_events) return true;
  const auto stored = state.sharing.stored_events->find(entry.event().id());
  return stored != state.sharing.stored_events->end() && stored->second.awaits_result;
}

}  // namespace plumbline::server
