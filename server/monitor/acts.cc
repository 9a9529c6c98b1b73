// Takes what people do to a building, and keeps the record of it.

#include "server/monitor/acts.h"

#include <fmt/core.h>

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/verdict.h"
#include "server/monitor/event_list.h"
#include "server/monitor/findings.h"
#include "server/monitor/inspection_record.h"
#include "server/monitor/sharing.h"
#include "server/monitor/survey_series.h"

namespace plumbline::server {
namespace {

// A request is sent again within minutes. An inspection knows its own findings for longer.
constexpr int kMostRecentIds = 128;

// Answers once the work's result is on disk, or at once with its refusal.
template <typename Work>
void answer(Context& context, Ticket ticket, const Work& work) {
  constexpr int kMostUnshared = 2000;
  BuildingState& state = context.state;
  try {
    if (is_in_cluster(state) && state.saved.outbox().acts_size() >= kMostUnshared) {
      throw ApiError(ErrorCode::kUnavailable, "too many acts wait for the database; try later");
    }
    const bool was_open_to_undoing = state.sharing.decision && !state.sharing.decision->is_undone;
    work();
    if (auto& decision = state.sharing.decision;
        decision && !decision->is_undone && !was_open_to_undoing) {
      *decision = {ticket, state.saved.acts().last_decision().id(),
                   state.saved.outbox().acts_size()};
    }
    reply_once_saved(context, ticket);
  } catch (const ApiError& refusal) {
    context.effects.replies.push_back({ticket, refusal});
  }
}

bool is_done(const state::Acts& acts, const v1::Act& act) {
  const v1::BuildingInspection& inspection = acts.inspection();
  if (std::ranges::count(acts.recent_ids(), act.id()) > 0) return true;
  if (act.inspection() != inspection.id()) return false;
  if (act.has_finding()) {
    return std::ranges::count(inspection.findings(), act.finding().id(),
                              &v1::InspectionFinding::id) > 0;
  }
  return act.has_photograph() && std::ranges::count(inspection.photographs(), act.photograph().id(),
                                                    &v1::Photograph::id) > 0;
}

// A phone that had no link may bring damage that the decision was taken without.
void record_finding(Context& context, v1::Act act) {
  act = record(context, std::move(act));
  const state::Acts& acts = context.state.saved.acts();
  const bool is_late = !is_open(acts.inspection()) || acts.inspection().id() != act.inspection();
  if (!is_late || !is_serious(act.finding())) return;
  const bool is_severe = act.finding().damage() == v1::DAMAGE_SEVERE;
  follow_damage(context, "finding " + act.finding().id(),
                fmt::format("A finding of {} damage came after inspection {} had ended.",
                            is_severe ? "severe" : "moderate", act.inspection()));
  // The next decision rests on the open inspection, so that holds the finding too.
  act.clear_id();
  act.clear_time();
  act.set_inspection(acts.inspection().id());
  act.mutable_finding()->clear_round();
  record(context, std::move(act));
}

void perform(Context& context, Perform request) {
  const v1::BuildingInspection& inspection = context.state.saved.acts().inspection();
  switch (request.act.kind()) {
    case v1::ACT_KIND_PLACARD:
      return post_placard(context, std::move(request));
    case v1::ACT_KIND_REPAIR:
      return record_repair(context, std::move(request));
    case v1::ACT_KIND_INSPECTION_OPENED:
      if (is_open(inspection)) {
        throw ApiError(ErrorCode::kFailedPrecondition,
                       fmt::format("inspection {} is still open", inspection.id()));
      }
      return open_inspection(context, std::move(request.act));
    case v1::ACT_KIND_INSPECTION_ASSIGNED:
      if (!is_open(inspection) || inspection.id() != request.act.inspection()) {
        throw ApiError(ErrorCode::kFailedPrecondition, "that inspection has ended");
      }
      [[fallthrough]];
    case v1::ACT_KIND_PHOTOGRAPH:
      record(context, std::move(request.act));
      return;
    case v1::ACT_KIND_FINDING:
      return record_finding(context, std::move(request.act));
    default:
      throw ApiError(ErrorCode::kInvalidArgument, "only the server makes this kind of act");
  }
}

}  // namespace

v1::Act record(Context& context, v1::Act act) {
  constexpr TimeNs kTickNs = 1000;  // The database keeps microseconds.
  state::Acts& acts = *context.state.saved.mutable_acts();
  // The acts of one step keep their order on the timeline. A clock that was set back is believed.
  const TimeNs now_ns = context.now.wall_ns;
  const bool follows_closely =
      now_ns < acts.time_ns() + kTickNs && acts.time_ns() < now_ns + kSecondNs;
  acts.set_time_ns(follows_closely ? acts.time_ns() + kTickNs : now_ns);
  acts.set_count(acts.count() + 1);
  act.set_building(context.state.id);
  act.set_number(acts.count());
  if (!act.has_time()) *act.mutable_time() = to_timestamp(acts.time_ns());
  if (act.has_finding()) *act.mutable_finding()->mutable_time() = act.time();
  if (act.has_photograph()) *act.mutable_photograph()->mutable_time() = act.time();
  // In a cluster, any person's act may be done again after a write whose answer was lost.
  const bool may_come_again =
      !act.id().empty() || (is_in_cluster(context.state) && !act.name().empty());
  if (act.id().empty()) {
    act.set_id(fmt::format("{}/{}-{}", act.building(), acts.time_ns(), act.number()));
  }
  if (may_come_again) {
    acts.add_recent_ids(act.id());
    if (acts.recent_ids_size() > kMostRecentIds) acts.mutable_recent_ids()->DeleteSubrange(0, 1);
  }
  if (act.kind() == v1::ACT_KIND_INSPECTION_OPENED ||
      (!act.inspection().empty() && act.inspection() == acts.inspection().id())) {
    add_act(act, *acts.mutable_inspection());
  }
  *context.state.saved.mutable_outbox()->add_acts() = act;
  context.changed();
  return act;
}

void take(Context& context, Perform request) {
  answer(context, request.ticket, [&] {
    if (!is_done(context.state.saved.acts(), request.act)) perform(context, std::move(request));
  });
}

void take(Context& context, const Reset& request) {
  answer(context, request.ticket, [&] { reset(context, request.act, request.basis); });
}

void redo(Context& context, v1::Act act) {
  const state::Acts& acts = context.state.saved.acts();
  if (is_done(acts, act)) return;
  switch (act.kind()) {
    case v1::ACT_KIND_PLACARD:
      return redo_placard(context, std::move(act));
    case v1::ACT_KIND_FINDING:
      return record_finding(context, std::move(act));
    case v1::ACT_KIND_INSPECTION_OPENED:
      if (is_open(acts.inspection())) {
        act.set_kind(v1::ACT_KIND_INSPECTION_UPDATED);
        act.set_inspection(acts.inspection().id());
        act.set_round(acts.inspection().round());
      }
      [[fallthrough]];
    case v1::ACT_KIND_INSPECTION_ASSIGNED:
    case v1::ACT_KIND_PHOTOGRAPH:
      record(context, std::move(act));
      return;
    default:
      return;  // A reset or a repair rested on a state that was not the cluster's.
  }
}

void take(Context& context, AddSurvey request) {
  add_survey(context, request.survey, std::move(request.event));
  reply_once_saved(context, request.ticket);
}

void add_survey(Context& context, const v1::Survey& survey, std::optional<v1::Event> event) {
  constexpr int kMostUnshared = 64;  // The latest of a story supersedes the others.
  BuildingState& state = context.state;
  if (is_in_cluster(state)) {
    auto& unshared = *state.saved.mutable_sharing()->mutable_surveys();
    if (unshared.size() == kMostUnshared) unshared.RemoveLast();
    (*unshared.Add() = survey).clear_poses();
  }
  state::Surveys& surveys = *state.saved.mutable_surveys();
  const v1::Verdict lean_before = lean_verdict(surveys.drift());
  const std::string series_before = surveys.first_survey();
  if (enter_survey(survey, surveys)) {
    EventList& events = *state.saved.mutable_events();
    state::EventEntry* entry = find_entry(events, survey.event());
    if (entry == nullptr && event) entry = &add_forgotten_entry(events, *std::move(event));
    if (entry != nullptr && entry->event().building() == state.id) {
      ask_for_result(context, *entry, kSurvey);
    }
  }
  if (const auto finding = lean_finding(*state.file, survey, surveys.first_survey())) {
    report(context, *finding);
    if (surveys.first_survey() != series_before ||
        severity_rank(lean_verdict(surveys.drift())) > severity_rank(lean_before)) {
      follow_damage(context, "survey " + survey.id(),
                    "A survey found that " + finding->detail() + ".");
    }
  }
}

void show_acts(const BuildingState& state, v1::BuildingState& shown) {
  const state::Acts& acts = state.saved.acts();
  shown.set_basis(basis_of(state));
  *shown.mutable_grounds() = grounds_of(state);
  if (acts.has_placard()) *shown.mutable_placard() = acts.placard();
  if (is_open(acts.inspection())) *shown.mutable_inspection() = summary_of(acts.inspection());
  if (acts.has_last_decision()) *shown.mutable_last_act() = acts.last_decision();
  if (acts.has_last_reset()) *shown.mutable_last_reset() = acts.last_reset();
}

}  // namespace plumbline::server
