// What a BuildingMonitor tells those who ask or watch.

#include <utility>

#include "proto/messages.h"
#include "server/assess/health_message.h"
#include "server/assess/judge.h"
#include "server/runtime/building_monitor.h"
#include "server/runtime/live_feed.h"

namespace plumbline::server {

// Tells the fast path and the watchers what has changed in the book.
void BuildingMonitor::announce_state(bool due) {
  std::unique_lock lock(mutex_);
  const std::uint64_t revision = book_->revision() + health_revision_;
  const bool changed = std::exchange(announced_revision_, revision) != revision;
  if (changed && path_) path_->set_stiffness(book_->stiffness());
  const LiveFeed::Interest interest = services_.feed.interest_in(building_->id);
  if (!interest.closely && !(interest.state && (changed || due))) return;
  v1::BuildingState state = state_locked();
  lock.unlock();
  services_.feed.send_state(std::move(state), !changed && !due);
}

v1::BuildingState BuildingMonitor::state() const {
  const std::scoped_lock lock(mutex_);
  return state_locked();
}

v1::BuildingState BuildingMonitor::state_locked() const {
  v1::BuildingState state;
  state.set_building(building_->id);
  state.set_stale(!ever_arrived_ || Clock::now() - last_arrival_ > services_.stale_after);
  if (const std::optional<std::string> lost = book_->lost_past()) {
    *state.add_doubts() = make_doubt(v1::DOUBT_KIND_STATE_LOST, *lost);
  }
  if (state.stale()) {
    *state.add_doubts() = make_doubt(v1::DOUBT_KIND_SILENT, "No new samples are arriving.");
  } else if (failure_ || !path_) {
    *state.add_doubts() = make_doubt(v1::DOUBT_KIND_ESTIMATOR_FAILED,
                                     failure_.value_or("The estimator has not started."));
  } else if (!path_->can_judge()) {
    *state.add_doubts() = make_doubt(v1::DOUBT_KIND_TOO_FEW_SENSORS,
                                     "Too few sensors are healthy to judge the building.");
  }
  book_->describe(state);
  state.set_shaking(state.shaking() && !state.stale());
  if (last_sample_ns_) *state.mutable_last_sample_time() = to_timestamp(*last_sample_ns_);
  for (const auto& health :
       path_ ? path_->conditioner().health() : std::vector<ingest::ChannelHealth>()) {
    v1::ChannelHealth& channel = *state.add_channels() = to_message(health);
    if (const auto found = latency_s_.find(health.channel); found != latency_s_.end()) {
      channel.set_latency_s(found->second);
    }
    if (state.stale()) channel.set_usable(false);
  }
  return state;
}

}  // namespace plumbline::server
