// Holds the inspection and the placard against each new result.

#include <fmt/core.h>

#include <algorithm>

#include "server/assess/verdict.h"
#include "server/monitor/acts.h"
#include "server/monitor/checklist.h"
#include "server/monitor/event_list.h"
#include "server/monitor/inspection_record.h"

namespace plumbline::server {
namespace {

bool asks_for_decision(const state::EventEntry& entry) {
  if (stands(entry)) return true;
  // An aftershock within the limits can still add to damage that has not been repaired.
  const auto& earlier = entry.event().carried_damage().events();
  return !entry.cleared() && !entry.peaks().empty() &&
         std::ranges::any_of(earlier, is_limit_passed, &v1::EarlierEvent::verdict);
}

v1::CitedEvent cite(const v1::Event& event) {
  const v1::Assessment& assessment = event.assessment();
  v1::CitedEvent cited;
  cited.set_event(event.id());
  cited.set_revision(assessment.provisional() ? 0 : event.revision());
  cited.set_verdict(assessment.verdict());
  if (assessment.has_equipment_verdict()) {
    cited.set_equipment_verdict(assessment.equipment_verdict());
  }
  return cited;
}

int equipment_rank(const v1::CitedEvent& cited) {
  return is_limit_passed(cited.equipment_verdict()) ? severity_rank(cited.equipment_verdict()) : 0;
}

bool is_over_a_limit(const v1::CitedEvent& cited) {
  return is_limit_passed(cited.verdict()) || equipment_rank(cited) > 0;
}

bool is_worse_than(const v1::CitedEvent& cited, const v1::CitedEvent& before) {
  return severity_rank(cited.verdict()) > severity_rank(before.verdict()) ||
         equipment_rank(cited) > equipment_rank(before);
}

bool is_same(const v1::CitedEvent& cited, const v1::CitedEvent& before) {
  return cited.revision() == before.revision() && cited.verdict() == before.verdict() &&
         equipment_rank(cited) == equipment_rank(before);
}

std::string in_words(const v1::CitedEvent& cited) {
  std::string words = fmt::format("Event {} is {}", cited.event(), verdict_word(cited.verdict()));
  if (equipment_rank(cited) > 0) {
    words += ", with equipment " + verdict_word(cited.equipment_verdict());
  }
  return words + ".";
}

// Without grounds, as for an inspection that a person opens, the latest event says where to look.
void set_checklist(const BuildingState& state, v1::Act& act) {
  const EventList& entries = state.saved.events();
  std::vector<const v1::Event*> events;
  for (const state::EventEntry& entry : entries) {
    if (asks_for_decision(entry)) events.push_back(&entry.event());
  }
  if (events.empty() && !entries.empty()) events.push_back(&entries.rbegin()->event());
  for (const v1::Event* event : events) *act.add_rests_on() = cite(*event);
  *act.mutable_checklist() = make_checklist(*state.file, events, state.saved.surveys().drift());
}

// What has happened to an event since people were last told of it.
struct News {
  v1::CitedEvent cited;
  bool is_new = false;
  bool is_worse = false;  // Or new.
};

std::optional<News> take_news(state::EventEntry& entry) {
  if (entry.cleared() || (!entry.has_followed() && !asks_for_decision(entry))) return std::nullopt;
  News news = {.cited = cite(entry.event()), .is_new = !entry.has_followed()};
  // A live result is often unknown for a moment, and its final pass then finds it normal.
  const bool may_pass = is_unfinished(entry) && !entry.event().interrupted();
  if (news.is_new ? may_pass && !is_over_a_limit(news.cited)
                  : is_same(news.cited, entry.followed())) {
    return std::nullopt;
  }
  news.is_worse = news.is_new || is_worse_than(news.cited, entry.followed());
  *entry.mutable_followed() = news.cited;
  return news;
}

void update_inspection(Context& context, v1::Act act, bool is_new_round) {
  const v1::BuildingInspection& inspection = context.state.saved.acts().inspection();
  act.set_kind(v1::ACT_KIND_INSPECTION_UPDATED);
  act.set_inspection(inspection.id());
  act.set_round(inspection.round() + (is_new_round ? 1 : 0));
  set_checklist(context.state, act);
  record(context, std::move(act));
}

void follow(Context& context, const News& news) {
  v1::Act act;
  act.set_subject(news.cited.event());
  act.set_note(in_words(news.cited));
  v1::Act reopening = act;
  *reopening.add_rests_on() = news.cited;
  const bool reopens = news.is_worse && reopen_placard(context, std::move(reopening));
  const v1::BuildingInspection& inspection = context.state.saved.acts().inspection();
  if (is_open(inspection)) {
    const bool is_aftershock = std::ranges::count(inspection.rests_on(), news.cited.event(),
                                                  &v1::CitedEvent::event) == 0 &&
                               news.is_new;
    update_inspection(context, std::move(act), is_aftershock);
  } else if (reopens || (news.is_worse && is_over_a_limit(news.cited))) {
    open_inspection(context, std::move(act));
  }
}

}  // namespace

bool reopen_placard(Context& context, v1::Act act) {
  state::Acts& acts = *context.state.saved.mutable_acts();
  if (!acts.has_placard() || !acts.placard().reopened_by().empty()) return false;
  act.set_kind(v1::ACT_KIND_PLACARD_REOPENED);
  act.set_placard(acts.placard().kind());
  act = record(context, std::move(act));
  acts.mutable_placard()->set_reopened_by(act.subject());
  *acts.mutable_placard()->mutable_reopen_time() = act.time();
  return true;
}

Citations grounds_of(const BuildingState& state) {
  Citations grounds;
  for (const state::EventEntry& entry : state.saved.events()) {
    const bool is_unrepaired =
        !entry.repaired() && is_limit_passed(entry.event().assessment().verdict());
    if (asks_for_decision(entry) || is_unrepaired) *grounds.Add() = cite(entry.event());
  }
  return grounds;
}

void open_inspection(Context& context, v1::Act act) {
  act.set_kind(v1::ACT_KIND_INSPECTION_OPENED);
  act.set_inspection(fmt::format("{}-{}", compact_time(context.now.wall_ns),
                                 context.state.saved.acts().count() + 1));
  act.set_round(1);
  set_checklist(context.state, act);
  record(context, std::move(act));
}

void follow_damage(Context& context, const std::string& subject, const std::string& words) {
  v1::Act act;
  act.set_subject(subject);
  act.set_note(words);
  reopen_placard(context, act);
  if (is_open(context.state.saved.acts().inspection())) {
    update_inspection(context, std::move(act), /*is_new_round=*/false);
  } else {
    open_inspection(context, std::move(act));
  }
}

void follow_events(Context& context) {
  if (context.state.saved.retired()) return;
  for (state::EventEntry& entry : *context.state.saved.mutable_events()) {
    if (const std::optional<News> news = take_news(entry)) follow(context, *news);
  }
}

}  // namespace plumbline::server
