#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ingest/archive/sample_spans.h"
#include "plumbline/state/saved_building.pb.h"
#include "server/assess/stiffness.h"

// A building's events, oldest first, and what they leave behind.

namespace plumbline::server {

using EventList = google::protobuf::RepeatedPtrField<state::EventEntry>;

state::EventEntry* find_entry(EventList& events, const std::string& id);
const state::EventEntry* find_entry(const EventList& events, const std::string& id);

// Puts the event before those that were triggered up to `within_s` later. Clocks can be years out,
// so the order of arrival counts beyond that.
state::EventEntry& add_entry(EventList& events, v1::Event event, double within_s);
state::EventEntry& add_past_entry(EventList& events, v1::Event event);
// For a stored event that has left the list: it no longer counts, towards the verdict or the
// damage.
state::EventEntry& add_forgotten_entry(EventList& events, v1::Event event);
// Takes back any reset and repair, which were decided without what is now known of the event.
void count_again(state::EventEntry& entry);

// A provisional event of which nothing is known but its trigger and its verdict, and why.
v1::Event bare_event(const std::string& building, const std::string& id, TimeNs trigger_ns,
                     v1::Verdict verdict, const std::string& why);

// It has a verdict that no person has cleared.
bool stands(const state::EventEntry& entry);
bool is_unfinished(const state::EventEntry& entry);
// In a cluster: the database has yet to take its latest result.
bool has_unstored_result(const state::EventEntry& entry);
std::optional<v1::Event> latest_since_reset(const EventList& events);

// Whether the event reads some of these samples. If so, its time less their stamps.
std::optional<TimeNs> shift_in(const v1::Event& event, TimeWindow window,
                               const ingest::SampleSpan& span);

// The least that the events have left since they were repaired, up to but without `until`.
Stiffness stiffness_left(const EventList& events, const state::EventEntry* until = nullptr);

// Gives the event what the others did and no repair has undone, up to but without its own entry.
void carry_damage(const EventList& events, const state::EventEntry& own, v1::Event& event);

// Bounds the list. It drops old events that no longer count, and keeps only a summary of others.
void trim(EventList& events);

// How soon the event's jobs should run.
double urgency_of(const v1::Event& event);

}  // namespace plumbline::server
