#include "server/runtime/live_feed.h"

#include <algorithm>

namespace plumbline::server {
namespace {

void abridge(v1::Event& event) {
  event.clear_initial_stiffness();
  event.mutable_assessment()->clear_axes();
  event.mutable_assessment()->clear_channels();
  if (event.has_carried_damage()) event.mutable_carried_damage()->clear_peaks();
  if (event.assessment().has_sequence())
    event.mutable_assessment()->mutable_sequence()->clear_stories();
  if (event.assessment().has_design_spectrum()) {
    event.mutable_assessment()->mutable_design_spectrum()->clear_axes();
  }
  if (event.assessment().has_surveyed_drift())
    event.mutable_assessment()->mutable_surveyed_drift()->clear_stories();
}

}  // namespace

void abridge_for_list(v1::Event& event) {
  google::protobuf::RepeatedPtrField<v1::AxisAssessment> axes;
  for (const v1::AxisAssessment& whole : event.assessment().axes()) {
    v1::AxisAssessment& axis = *axes.Add();
    axis.set_axis(whole.axis());
    axis.set_method(whole.method());
    axis.set_verdict(whole.verdict());
    if (whole.has_period_s()) *axis.mutable_period_s() = whole.period_s();
    if (whole.has_ground()) {
      *axis.mutable_ground() = whole.ground();
      axis.mutable_ground()->clear_spectrum();
    }
  }
  abridge(event);
  event.mutable_assessment()->mutable_axes()->Swap(&axes);
}

void abridge(v1::BuildingState& state) {
  if (state.has_event()) abridge(*state.mutable_event());
  if (state.has_governing_event()) abridge(*state.mutable_governing_event());
  state.clear_stiffness();
  if (state.has_surveyed_drift()) state.mutable_surveyed_drift()->clear_stories();
  for (v1::ChannelHealth& channel : *state.mutable_channels()) {
    v1::ChannelHealth brief;
    brief.set_channel(channel.channel());
    brief.set_usable(channel.usable());
    for (const v1::ChannelFault& fault : channel.faults()) {
      if (fault.active()) *brief.add_faults() = fault;
    }
    channel = std::move(brief);
  }
}

bool LiveFeed::Watcher::watches(const std::string& building) const {
  return request.building().empty() ? caller.may_see(building) : request.building() == building;
}

void LiveFeed::add(const Caller& caller, const v1::WatchLiveRequest& request,
                   std::shared_ptr<Outlet> outlet) {
  const std::scoped_lock lock(mutex_);
  watchers_.push_back({caller, request, std::move(outlet)});
}

LiveFeed::Interest LiveFeed::interest_in(const std::string& building) const {
  const std::scoped_lock lock(mutex_);
  Interest interest;
  for (const Watcher& watcher : watchers_) {
    if (!watcher.watches(building)) continue;
    interest.state = true;
    interest.motion = interest.motion || !watcher.request.state_only();
    interest.closely = interest.closely || !watcher.request.building().empty();
  }
  return interest;
}

void LiveFeed::send_motion(const v1::LiveUpdate& update) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(watchers_, [&](const Watcher& watcher) {
    return !watcher.request.state_only() && watcher.watches(update.building()) &&
           !watcher.outlet->send(update);
  });
}

void LiveFeed::send_second_hand(const v1::LiveUpdate& update) {
  const std::scoped_lock lock(mutex_);
  std::erase_if(watchers_, [&](const Watcher& watcher) {
    if (watcher.caller.from_node && watcher.request.building().empty()) return false;
    return watcher.watches(update.building()) && !watcher.outlet->send(update);
  });
}

void LiveFeed::send_state(const v1::LiveUpdate& whole, bool only_closely) {
  v1::LiveUpdate brief = whole;
  abridge(*brief.mutable_state());
  const std::scoped_lock lock(mutex_);
  std::erase_if(watchers_, [&](const Watcher& watcher) {
    if (only_closely && watcher.request.building().empty()) return false;
    return watcher.watches(whole.building()) &&
           !watcher.outlet->send(watcher.request.brief() ? brief : whole);
  });
}

}  // namespace plumbline::server
