#pragma once

#include <optional>

#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_settings.h"

// When a finding is news, and for whom. No state and no clock.

namespace plumbline::server {

inline constexpr int kEarlierAcknowledgementsKept = 20;

// About a sensor or the server, not about what happened to a building.
bool is_fault(const v1::Alert& alert);
// A real one that has not been cleared.
bool is_standing_fault(const v1::Alert& alert);

bool is_all_clear(const v1::Alert& alert);
// It waits for a person: it is neither acknowledged nor cleared.
bool is_open_alert(const v1::Alert& alert);
// Whether `other` is a reason not to send this all clear.
bool stands_against(const v1::Alert& other, const v1::Alert& all_clear);

// The revision that raised the alert to its present severity. Whoever has seen that one, or a later
// one, knows how grave it is.
std::uint32_t alarm_revision(const v1::Alert& alert);

// The finding with its text made safe, and an exercise's id set apart from every real one.
v1::Alert tidied(const v1::Alert& finding);

// The alert after the finding, or nothing when that says nothing new. `current` is null for an
// unknown id. Revision, sequence, wall-clock times and summary are still the old ones.
std::optional<v1::Alert> revised(const v1::Alert* current, const v1::Alert& finding);

// Gives a revised alert its number, key, wall-clock times and words.
void stamp(v1::Alert& next, const v1::Alert* current, const google::protobuf::Timestamp& now,
           const AlertSettings& settings);

// By building, kind, severity and exercise.
bool passes_filters(const AlertRoute& route, const v1::Alert& alert);
// The same, but an escalation route carries an alert only once its escalation has started.
bool carries(const AlertRoute& route, const v1::Alert& alert);

}  // namespace plumbline::server
