#include "server/monitor/survey_series.h"

#include <algorithm>

#include "server/assess/surveyed_drift.h"
#include "server/assess/verdict.h"

namespace plumbline::server {

bool enter_survey(const v1::Survey& survey, state::Surveys& surveys) {
  // A stored event carries its surveys with it, so only the recent ones need an entry.
  constexpr int kMostEvents = 16;
  merge_surveys(survey.drift(), *surveys.mutable_drift());
  auto& events = *surveys.mutable_events();
  auto entry = std::ranges::find(events, survey.event(), &state::SurveyedEvent::event);
  const bool is_new_event = !survey.event().empty() && entry == events.end();
  // Once a lean has been corrected, the next is news. Scatter about a limit never halves it.
  const double use = surveys.drift().governing().warning_use();
  const bool corrected = use < surveys.alerted_lean_use() / 2;
  if (is_new_event || corrected || surveys.first_survey().empty()) {
    surveys.set_first_survey(survey.id());
    surveys.clear_alerted_lean_use();
  }
  if (lean_verdict(surveys.drift()) != v1::VERDICT_NORMAL) {
    surveys.set_alerted_lean_use(std::max(use, surveys.alerted_lean_use()));
  }
  if (survey.event().empty()) return false;
  if (is_new_event) {
    if (events.size() == kMostEvents) events.erase(events.begin());
    events.Add()->set_event(survey.event());
    entry = events.end() - 1;
  }
  if (!brings_news(survey.drift(), entry->drift())) return false;
  merge_surveys(survey.drift(), *entry->mutable_drift());
  return true;
}

v1::SurveyedDrift surveyed_after(const std::string& event, const state::Surveys& surveys) {
  const auto& events = surveys.events();
  const auto entry = std::ranges::find(events, event, &state::SurveyedEvent::event);
  return entry == events.end() ? v1::SurveyedDrift() : entry->drift();
}

bool lacks_surveys(const v1::Event& event, const state::Surveys& surveys) {
  return brings_news(surveyed_after(event.id(), surveys), event.assessment().surveyed_drift());
}

}  // namespace plumbline::server
