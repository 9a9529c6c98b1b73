#pragma once

#include <string>

#include "plumbline/state/checkpoint.pb.h"
#include "plumbline/v1/survey.pb.h"

// The surveys' part of a building's checkpoint.

namespace plumbline::server {

// Counts a survey towards the building and its event.
void enter_survey(const v1::Survey& survey, state::Checkpoint& checkpoint);

// Empty where no survey is attached to the event.
v1::SurveyedDrift surveyed_after(const std::string& event, const state::Checkpoint& checkpoint);

// Notes whether a finished event's result still lacks what surveys have measured.
void note_result(const v1::Event& event, state::Checkpoint& checkpoint);

}  // namespace plumbline::server
