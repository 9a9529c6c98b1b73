// What people decide about a building: its placard, its reopening, and that it has been repaired.

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "server/assess/verdict.h"
#include "server/monitor/acts.h"
#include "server/monitor/event_list.h"
#include "server/monitor/inspection_record.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

void require_final_results(const BuildingState& state, std::string_view what) {
  if (std::ranges::none_of(state.saved.events(), is_unfinished)) return;
  throw ApiError(ErrorCode::kFailedPrecondition,
                 fmt::format("an event is still being assessed; {} once it is final", what));
}

// A basis is a digest of the grounds, followed by one of the latest decision.
constexpr std::size_t kGroundsDigits = 12;
constexpr std::size_t kDecisionDigits = 6;

void require_basis(const BuildingState& state, const std::string& basis, std::string_view what) {
  const std::string present = basis_of(state);
  if (basis == present) return;
  const state::Acts& acts = state.saved.acts();
  const bool was_decided = acts.has_last_decision() && basis.size() == present.size() &&
                           basis.substr(kGroundsDigits) != present.substr(kGroundsDigits);
  throw ApiError(
      ErrorCode::kFailedPrecondition,
      fmt::format("{} since you looked; look again, then {}",
                  was_decided ? acts.last_decision().name() + " has decided about the building"
                              : "the building's verdict has new grounds",
                  what));
}

// Another node may know of worse than this one does. So letting people in needs the database, and
// counts only if the stored state is still the one that it was decided on. Comes after all checks.
void begin_letting_in(BuildingState& state, std::string_view what) {
  if (!is_in_cluster(state)) return;
  if (!state.sharing.database_up || has_unshared_work(state)) {
    throw ApiError(ErrorCode::kUnavailable,
                   fmt::format("{}, so the nodes cannot agree on the building; {} later",
                               state.sharing.database_up ? "the database is behind"
                                                         : "the database is out of reach",
                               what));
  }
  state.sharing.decision.emplace();
}

void set_placard(const v1::Act& act, state::Acts& acts) {
  v1::Placard& placard = *acts.mutable_placard() = {};
  placard.set_kind(act.placard());
  placard.set_reason(act.note());
  placard.set_restrictions(act.restrictions());
  placard.set_name(act.name());
  *placard.mutable_time() = act.time();
  *placard.mutable_rests_on() = act.rests_on();
  placard.set_verdict(act.verdict());
  placard.set_inspection(act.inspection());
  placard.set_act(act.id());
}

// Records a decision with all that it rests on.
v1::Act decide(Context& context, v1::Act act) {
  BuildingState& state = context.state;
  *act.mutable_rests_on() = grounds_of(state);
  act.set_verdict(describe(state, context.now).verdict());
  const v1::BuildingInspection& inspection = state.saved.acts().inspection();
  if (act.kind() != v1::ACT_KIND_REPAIR && is_open(inspection)) act.set_inspection(inspection.id());
  return *state.saved.mutable_acts()->mutable_last_decision() = record(context, std::move(act));
}

void repair(const v1::Act& act, int story_count, state::EventEntry& entry) {
  for (const int story : act.stories()) {
    if (std::ranges::count(entry.repaired_stories(), story) == 0) entry.add_repaired_stories(story);
  }
  if (act.stories().empty() || entry.repaired_stories_size() >= story_count) {
    entry.set_repaired(true);
  }
}

void clear_verdict(Context& context, v1::Act act) {
  BuildingState& state = context.state;
  act.set_kind(v1::ACT_KIND_RESET);
  act = decide(context, std::move(act));
  *state.saved.mutable_acts()->mutable_last_reset() = std::move(act);
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    entry.set_cleared(true);
    entry.clear_followed();  // Should it count again, it is news again.
  }
  state.saved.clear_doubts();
  state.saved.clear_expects_samples();
  state::Surveys& surveys = *state.saved.mutable_surveys();
  surveys.clear_drift();
  surveys.clear_first_survey();
  // The person accepts that samples which stay unreadable go unjudged. Retention keeps them.
  constexpr double kGiveUpAfterS = 60;
  if (!state.unreadable.empty() && context.seconds_since(state.unreadable_ns) >= kGiveUpAfterS) {
    for (const ingest::SampleSpan& span : state.unreadable.all())
      state.unchecked_times.add(span.window, 0);
    mark_judged(context, ingest::SampleSpans(state.unreadable));
  }
  // They also vouch for clocks that were out of step.
  if (state.stream.clock && !state.stream.clock->channels_out_of_step().empty())
    end_stream(context);
  state.damage.reset();
  check_conditions(context);
}

}  // namespace

std::string basis_of(const BuildingState& state) {
  const state::SavedBuilding& saved = state.saved;
  std::string causes;
  for (const v1::CitedEvent& cited : grounds_of(state)) {
    causes += fmt::format("{} {} {} {}\n", cited.event(), cited.revision(),
                          verdict_word(cited.verdict()), verdict_word(cited.equipment_verdict()));
  }
  for (const v1::Doubt& doubt : saved.doubts()) causes += doubt.message();
  if (const v1::Verdict lean = lean_verdict(saved.surveys().drift()); lean != v1::VERDICT_NORMAL) {
    causes += saved.surveys().first_survey() + verdict_word(lean);
  }
  for (const v1::InspectionFinding& finding : saved.acts().inspection().findings()) {
    if (is_serious(finding)) causes += finding.id();
  }
  if (!state.unreadable.empty()) causes += std::to_string(state.unreadable_ns);
  return sha256(causes).substr(0, kGroundsDigits) +
         sha256(saved.acts().last_decision().id()).substr(0, kDecisionDigits);
}

void post_placard(Context& context, Perform request) {
  constexpr std::string_view kWhat = "post the placard";
  BuildingState& state = context.state;
  // Keeping people out need not wait for the final pass. Letting them in must.
  if (request.act.placard() == v1::PLACARD_KIND_INSPECTED || request.then_reset) {
    require_final_results(state, kWhat);
  }
  require_basis(state, request.basis, kWhat);
  if (request.act.placard() == v1::PLACARD_KIND_INSPECTED || request.then_reset ||
      request.act.placard() < state.saved.acts().placard().kind()) {
    begin_letting_in(state, kWhat);
  }
  const v1::Act act = decide(context, request.act);
  set_placard(act, *state.saved.mutable_acts());
  if (!request.then_reset) return;
  request.act.clear_id();
  request.act.clear_placard();
  request.act.clear_restrictions();
  clear_verdict(context, std::move(request.act));
}

// The stricter of two placards stands, as neither person knew of the other's.
void redo_placard(Context& context, v1::Act act) {
  state::Acts& acts = *context.state.saved.mutable_acts();
  if (act.placard() == v1::PLACARD_KIND_INSPECTED) return;
  const Citations grounds = grounds_of(context.state);
  const auto unknown = std::ranges::find_if(grounds, [&](const v1::CitedEvent& ground) {
    return std::ranges::none_of(act.rests_on(), [&](const v1::CitedEvent& known) {
      return known.event() == ground.event() &&
             severity_rank(known.verdict()) >= severity_rank(ground.verdict());
    });
  });
  const bool stands = act.placard() >= acts.placard().kind();
  if (unknown != grounds.end() || !stands) act.clear_inspection();  // That one goes on.
  act = record(context, std::move(act));
  if (!stands) return;
  *acts.mutable_last_decision() = act;
  set_placard(act, acts);
  if (unknown == grounds.end()) return;
  v1::Act reopening;
  reopening.set_subject(unknown->event());
  reopening.set_note("Another node had news of the building when the placard was posted.");
  *reopening.add_rests_on() = *unknown;
  reopen_placard(context, std::move(reopening));
}

void record_repair(Context& context, Perform request) {
  constexpr std::string_view kWhat = "record the repair";
  BuildingState& state = context.state;
  require_final_results(state, kWhat);
  require_basis(state, request.basis, kWhat);
  begin_letting_in(state, kWhat);
  const v1::Act act = decide(context, std::move(request.act));
  for (state::EventEntry& entry : *state.saved.mutable_events()) {
    repair(act, state.saved.description().stories_size(), entry);
  }
  if (state.stream.path) state.stream.path->set_stiffness(stiffness_left(state.saved.events()));
}

void reset(Context& context, v1::Act act, const std::string& basis) {
  BuildingState& state = context.state;
  require_final_results(state, "reset the building");
  if (!basis.empty()) require_basis(state, basis, "reset it");
  begin_letting_in(state, "reset it");
  clear_verdict(context, std::move(act));
}

}  // namespace plumbline::server
