#pragma once

#include <vector>

#include "server/monitor/context.h"

// The parts of step() that keep what people do, for this folder alone.

namespace plumbline::server {

using Citations = google::protobuf::RepeatedPtrField<v1::CitedEvent>;

// acts.cc: the record of acts, and what the API shows of it.

// Gives the act its time, its number and, if it has none, its id. It is added to its inspection,
// and goes to the database once a commit has it. Returns it as it was recorded.
v1::Act record(Context& context, v1::Act act);
// Does a person's act again, as it was recorded, on top of what another node has stored.
void redo(Context& context, v1::Act act);
// `event` is the one that the survey follows, where the building may no longer list it.
void add_survey(Context& context, const v1::Survey& survey, std::optional<v1::Event> event);
void show_acts(const BuildingState& state, v1::BuildingState& shown);

// decisions.cc: placards, resets and repairs. They throw ApiError, before they change anything.
void post_placard(Context& context, Perform request);
void redo_placard(Context& context, v1::Act act);
void record_repair(Context& context, Perform request);
void reset(Context& context, v1::Act act, const std::string& basis);

// inspections.cc: the events that people must take into account.

// `act` has the subject and the note. Returns false if no placard stood that was up to date.
bool reopen_placard(Context& context, v1::Act act);
// What a decision that is taken now rests on: the events that ask for one, and those over a limit
// that have been reset but not repaired.
Citations grounds_of(const BuildingState& state);
// `act` says who opens it, and why.
void open_inspection(Context& context, v1::Act act);
// Opens an inspection, brings its checklist up to date or reopens the placard, as new results ask.
void follow_events(Context& context);
// The same for damage that a survey or a late finding shows. `subject` is "survey ID" or
// "finding ID", and `words` say what was seen.
void follow_damage(Context& context, const std::string& subject, const std::string& words);

}  // namespace plumbline::server
