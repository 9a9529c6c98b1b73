#include "server/monitor/survey_ledger.h"

#include <algorithm>

#include "server/assess/surveyed_drift.h"
#include "server/assess/verdict.h"

namespace plumbline::server {

void enter_survey(const v1::Survey& survey, state::Checkpoint& checkpoint) {
  // A stored event carries its surveys with it, so only the recent ones need an entry.
  constexpr int kMostEvents = 16;
  merge_surveys(survey.drift(), *checkpoint.mutable_surveyed_drift());
  auto& events = *checkpoint.mutable_surveyed_events();
  auto entry = std::ranges::find(events, survey.event(), &state::SurveyedEvent::event);
  const bool is_new_event = !survey.event().empty() && entry == events.end();
  // Once a lean has been corrected, the next is news. Scatter about a limit never halves it.
  const double use = checkpoint.surveyed_drift().governing().warning_use();
  const bool corrected = use < checkpoint.alerted_lean_use() / 2;
  if (is_new_event || corrected || checkpoint.first_survey().empty()) {
    checkpoint.set_first_survey(survey.id());
    checkpoint.clear_alerted_lean_use();
  }
  if (lean_verdict(checkpoint.surveyed_drift()) != v1::VERDICT_NORMAL) {
    checkpoint.set_alerted_lean_use(std::max(use, checkpoint.alerted_lean_use()));
  }
  if (survey.event().empty()) return;
  if (is_new_event) {
    if (events.size() == kMostEvents) events.erase(events.begin());
    events.Add()->set_event(survey.event());
    entry = events.end() - 1;
  }
  if (!brings_news(survey.drift(), entry->drift())) return;
  merge_surveys(survey.drift(), *entry->mutable_drift());
  entry->set_pending(true);
}

v1::SurveyedDrift surveyed_after(const std::string& event, const state::Checkpoint& checkpoint) {
  const auto& events = checkpoint.surveyed_events();
  const auto entry = std::ranges::find(events, event, &state::SurveyedEvent::event);
  return entry == events.end() ? v1::SurveyedDrift() : entry->drift();
}

void note_result(const v1::Event& event, state::Checkpoint& checkpoint) {
  for (state::SurveyedEvent& entry : *checkpoint.mutable_surveyed_events()) {
    if (entry.event() != event.id()) continue;
    entry.set_pending(brings_news(entry.drift(), event.assessment().surveyed_drift()));
  }
}

}  // namespace plumbline::server
