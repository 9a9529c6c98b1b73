// Takes up the state that another node has stored, and does again on top of it what this node has
// yet to store. The server's own acts need no redoing: the leader makes them anew from the events.

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/assess/surveyed_drift.h"
#include "server/monitor/acts.h"
#include "server/monitor/findings.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

// A single server that joins a cluster, or a building under a new id, brings a past with it.
bool brings_own_acts(const state::SavedBuilding& own, const state::SavedBuilding& stored) {
  const bool has_earlier_placard =
      own.acts().has_placard() &&
      std::ranges::count(own.outbox().acts(), own.acts().placard().act(), &v1::Act::id) == 0;
  return own.sharing().version() == 0 && !stored.acts().has_last_decision() &&
         (std::cmp_greater(own.acts().count(), own.outbox().acts_size()) || has_earlier_placard);
}

void follow_acts(Context& context, const state::Acts& stored) {
  BuildingState& state = context.state;
  const std::string own_inspection = state.saved.acts().inspection().id();
  google::protobuf::RepeatedPtrField<v1::Act> waiting;
  waiting.Swap(state.saved.mutable_outbox()->mutable_acts());
  *state.saved.mutable_acts() = stored;
  if (auto& decision = state.sharing.decision; decision && !decision->is_undone) {
    waiting.DeleteSubrange(0, decision->act_count);
    decision->is_undone = std::ranges::count(stored.recent_ids(), decision->act) == 0;
    if (!decision->is_undone) decision.reset();
  }
  if (leads(state) || !waiting.empty()) follow_events(context);
  // An inspection that was opened here alone gives way to the one that is open there.
  const bool is_own_alone = std::ranges::any_of(waiting, [&](const v1::Act& act) {
    return act.kind() == v1::ACT_KIND_INSPECTION_OPENED && act.inspection() == own_inspection;
  });
  for (v1::Act& act : waiting) {
    if (act.name().empty()) continue;
    const std::string& inspection = state.saved.acts().inspection().id();
    if (is_own_alone && act.inspection() == own_inspection && !inspection.empty() &&
        act.kind() != v1::ACT_KIND_INSPECTION_OPENED) {
      act.set_inspection(inspection);
    }
    redo(context, std::move(act));
  }
}

// A node that missed the start of an earthquake names it by a later second, and may have alerted
// under that name. No result will be stored under it, so those alerts get their last word now.
void redirect_alerts(Context& context, const v1::Event& former) {
  const BuildingState& state = context.state;
  const EventList& events = state.saved.events();
  const auto same = std::find_if(events.rbegin(), events.rend(), [&](const auto& entry) {
    return to_time_ns(entry.event().trigger_time()) <= assessed_window(former).to_ns;
  });
  if (same == events.rend() || find_entry(events, former.id()) != nullptr) return;
  const std::string& id = same->event().id();
  v1::Event result =
      is_unfinished(*same)
          ? bare_event(state.id, id, to_time_ns(former.trigger_time()), v1::VERDICT_UNKNOWN,
                       "Another node has this shaking as event " + id + ".")
          : same->event();
  result.set_id(former.id());
  result.mutable_assessment()->set_provisional(false);
  for (v1::Alert& finding : event_findings(*state.file, result, state.saved)) {
    finding.set_event(id);
    finding.clear_severity();  // So it raises nothing.
    report(context, finding);
  }
}

void rebase(Context& context, const state::SavedBuilding& stored) {
  BuildingState& state = context.state;
  state::SavedBuilding& saved = state.saved;
  const bool keeps_acts = brings_own_acts(saved, stored);
  std::vector<v1::Event> unshared;
  for (const state::EventEntry& entry : saved.events()) {
    if (!entry.shared()) unshared.push_back(entry.event());
  }
  const std::vector<std::string> news = merge_events(context, stored.events());
  for (const v1::Event& event : unshared) redirect_alerts(context, event);
  for (const state::Span& span : stored.event_times()) {
    add_event_time(state, {span.from_ns(), span.to_ns()});
  }
  follow_sensor_memory(context, stored.sensors());

  state::Sharing waiting = saved.sharing();
  saved.mutable_sharing()->clear_doubts();
  saved.mutable_sharing()->clear_surveys();
  *saved.mutable_doubts() = stored.doubts();
  for (const v1::Doubt& doubt : waiting.doubts()) add_standing_doubt(context, doubt);
  const v1::SurveyedDrift own_lean = saved.surveys().drift();
  *saved.mutable_surveys() = stored.surveys();
  if (waiting.version() == 0 && waiting.surveys().empty() && !own_lean.stories().empty()) {
    merge_surveys(own_lean, *saved.mutable_surveys()->mutable_drift());
  }
  if (!keeps_acts) follow_acts(context, stored.acts());
  for (const v1::Survey& survey : waiting.surveys()) add_survey(context, survey, std::nullopt);

  // The other node may have died between storing a result and telling anyone of it.
  for (const std::string& id : news) {
    const v1::Event& event = find_entry(saved.events(), id)->event();
    std::ranges::move(event_findings(*state.file, event, saved),
                      std::back_inserter(context.effects.findings));
  }
  if (state.stream.path) state.stream.path->set_stiffness(stiffness_left(saved.events()));
}

}  // namespace

void take(Context& context, const Follow& follow) {
  BuildingState& state = context.state;
  const std::uint64_t base_version = state.saved.sharing().version();
  note_stored(state, follow.stored);
  state.sharing.may_have_news = true;
  if (follow.version == base_version) return;
  if (follow.version > base_version) {
    rebase(context, follow.stored);
  } else {
    // The database has lost writes, or is a new one. This node's state takes their place.
    for (state::EventEntry& entry : *state.saved.mutable_events()) {
      entry.set_shared(find_entry(follow.stored.events(), entry.event().id()) != nullptr);
    }
  }
  state.saved.mutable_sharing()->set_version(follow.version);
  context.changed();
}

}  // namespace plumbline::server
