#include "ingest/sources/backlog_merger.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace plumbline::ingest {

BacklogMerger::BacklogMerger(Network& network, ReceivedSink sink)
    : sink_(std::move(sink)), timer_(network.make_timer()) {}

void BacklogMerger::set_buildings(const ChannelsByBuilding& buildings) {
  for (auto& [channel, lane] : lanes_) lane.buildings.clear();
  buildings_.clear();
  for (const std::vector<std::string>& channels : buildings) {
    std::vector<Lane*>& members = buildings_.emplace_back();
    for (const std::string& channel : channels) {
      Lane& lane = *members.emplace_back(&lanes_[channel]);
      lane.buildings.push_back(&members);
      lane.first_building = lane.first_building.value_or(buildings_.size());
    }
  }
}

void BacklogMerger::note(const std::string& channel, TimeNs head_ns) {
  std::optional<TimeNs>& known_ns = lanes_[channel].head_ns;
  known_ns = std::max(known_ns, {head_ns});
}

void BacklogMerger::expect_backlog(const std::string& channel, SteadyTime until) {
  Lane& lane = lanes_[channel];
  // On a link that keeps breaking, the first deadline stays.
  if (!lane.head_ns || !lane.held.empty()) return;
  lane.resumed_ns = *lane.head_ns;
  lane.until = until;
  if (!std::exchange(lane.is_merging, true)) merging_.push_back(&lane);
  end_merging_at(until);
}

void BacklogMerger::take(std::vector<ReceivedBlock> blocks, Archive::Durable durable) {
  const auto note_block = [this](ReceivedBlock& each) -> Lane& {
    Lane& lane = lanes_[each.block.channel];
    lane.head_ns = std::max(lane.head_ns, {each.window.to_ns});
    each.building = lane.first_building.value_or(0);
    return lane;
  };
  if (merging_.empty()) {
    std::ranges::for_each(blocks, note_block);
    return sink_(std::move(blocks), std::move(durable));
  }
  const auto delivery = std::make_shared<SplitDelivery>(blocks.size(), std::move(durable));
  // Only these lanes and their neighbours can move on.
  std::vector<Lane*> lanes;
  std::vector<const std::vector<Lane*>*> buildings;
  for (ReceivedBlock& each : blocks) {
    Lane& lane = *lanes.emplace_back(&note_block(each));
    lane.held.push_back({std::move(each), delivery});
    for (const auto* building : lane.buildings) {
      if (std::ranges::count(buildings, building) == 0) buildings.push_back(building);
    }
  }
  for (const auto* building : buildings) std::ranges::copy(*building, std::back_inserter(lanes));
  release(lanes);
}

// The time up to which all other channels of its buildings have come.
TimeNs BacklogMerger::neighbours_reach_ns(const Lane& lane) {
  // One that was already this far behind before the break is not waited for.
  constexpr TimeNs kLeftBehindNs = 30 * kSecondNs;
  TimeNs reach_ns = std::numeric_limits<TimeNs>::max();
  for (const auto* building : lane.buildings) {
    for (const Lane* other : *building) {
      if (other->head_ns < lane.resumed_ns - kLeftBehindNs) continue;
      reach_ns = std::min(reach_ns, *other->head_ns);
    }
  }
  return reach_ns;
}

void BacklogMerger::release(std::span<Lane* const> lanes) {
  const SteadyTime now = std::chrono::steady_clock::now();
  std::vector<ReceivedBlock> blocks;
  std::vector<std::shared_ptr<SplitDelivery>> deliveries;
  for (Lane* lane : lanes) {
    const bool waits = now < lane->until && !lane->held.empty();
    const TimeNs reach_ns = waits ? neighbours_reach_ns(*lane) : std::numeric_limits<TimeNs>::max();
    // Stamps jitter, so a block may start just after the end of its neighbour's.
    for (;
         !lane->held.empty() && lane->held.front().block.window.from_ns - kSecondNs / 2 <= reach_ns;
         lane->held.pop_front()) {
      blocks.push_back(std::move(lane->held.front().block));
      deliveries.push_back(std::move(lane->held.front().delivery));
    }
  }
  if (blocks.empty()) return;
  sink_(std::move(blocks), [deliveries = std::move(deliveries)](const auto& failure) {
    for (const auto& delivery : deliveries) delivery->answer(failure);
  });
}

void BacklogMerger::end_merging_at(SteadyTime time) {
  if (time >= timer_due_) return;
  timer_due_ = time;
  timer_->set(time, [this] { end_overdue_merging(); });
}

void BacklogMerger::end_overdue_merging() {
  const SteadyTime now = std::chrono::steady_clock::now();
  release(merging_);
  timer_due_ = SteadyTime::max();
  for (Lane* lane : std::exchange(merging_, {})) {
    lane->is_merging = now < lane->until;
    if (!lane->is_merging) continue;
    merging_.push_back(lane);
    end_merging_at(lane->until);
  }
}

}  // namespace plumbline::ingest
