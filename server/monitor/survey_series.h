#pragma once

#include <string>

#include "plumbline/state/saved_building.pb.h"
#include "plumbline/v1/survey.pb.h"

// What a building keeps of its surveys.

namespace plumbline::server {

// Counts a survey towards the building and its event. Returns whether it is news for the event.
bool enter_survey(const v1::Survey& survey, state::Surveys& surveys);

// Empty where no survey is attached to the event.
v1::SurveyedDrift surveyed_after(const std::string& event, const state::Surveys& surveys);

// Whether an event's result lacks some of what surveys have measured.
bool lacks_surveys(const v1::Event& event, const state::Surveys& surveys);

}  // namespace plumbline::server
