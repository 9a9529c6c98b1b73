#pragma once

#include <optional>

#include "server/monitor/context.h"
#include "server/monitor/event_list.h"

// The parts of step() that only a node of a cluster needs, for this folder alone. See
// sharing_state.h.

namespace plumbline::server {

// The stored state of an open event is brought up to date this often.
inline constexpr TimeNs kOpenEventRefreshNs = 20 * kSecondNs;

inline bool is_in_cluster(const BuildingState& state) {
  return !state.settings.node.empty();
}
inline bool leads(const BuildingState& state) {
  return state.sharing.duty == Duty::kLeads;
}

// duty.cc: what is left to the other node.
void take(Context& context, Assign assign);
// For a state that was saved by a single server, or by a node.
void take_up_sharing(Context& context);
void tick_duty(Context& context);
// Drops the effects that are the leader's alone.
void leave_to_leader(Context& context);
// Whether another node is expected to give the event its result.
bool awaits_other_node(const Context& context, const state::EventEntry& entry);

// sharing.cc: writes to the stored state.
void take(Context& context, const Shared& shared);
// Keeps this step's results for the next write, and starts one if it is due.
void share(Context& context);
void note_stored(BuildingState& state, const state::SavedBuilding& stored);
// Whether the database lacks a result, or something that a person did.
bool has_unshared_work(const BuildingState& state);
// Makes the event wait for a result again, since its latest one will never be stored.
void discard_result(Context& context, state::EventEntry& entry);

// following.cc: another node's write.
void take(Context& context, const Follow& follow);

// event_merging.cc: one event from what two nodes have seen.
// Returns the events whose stored result is news here.
std::vector<std::string> merge_events(Context& context, const EventList& stored);
// Whether another node made its result, from all its samples.
bool is_settled_elsewhere(const Context& context, const state::EventEntry& entry);
// If another node has settled the shaking that this event is of, the time at which that ended.
std::optional<TimeNs> settled_until_ns(const Context& context, const v1::Event& event);
// Whether this node took any samples of the event.
bool has_witnessed(const BuildingState& state, const v1::Event& event);
// A result from part of the shaking, or without a final pass.
bool is_partial(const v1::Event& event);
// Whether a result that this node has made is worth putting in place of another node's.
bool rests_on_more(const v1::Event& own, const v1::Event& other);
// The rank of the gravest limit that it passed, or zero.
int limit_rank(const v1::Event& event);

}  // namespace plumbline::server
