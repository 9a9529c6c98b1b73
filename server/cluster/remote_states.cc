#include "server/cluster/remote_states.h"

#include <algorithm>
#include <set>

#include "base/log.h"
#include "server/assess/judge.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;

// A node sends each state every ten seconds at the least.
constexpr auto kStaleAfter = 25s;

std::set<std::string> nodes_of_remote_buildings(const Plan& plan) {
  std::set<std::string> nodes;
  for (const auto& [id, building] : plan.buildings) {
    if (!building.claim.runs) nodes.insert(building.runners.begin(), building.runners.end());
  }
  return nodes;
}

void doubt(v1::BuildingState& state) {
  state.set_stale(true);
  state.set_shaking(false);
  *state.add_doubts() =
      make_doubt(v1::DOUBT_KIND_NOT_MONITORED, "The nodes that run it are out of reach.");
  if (state.verdict() != v1::VERDICT_WARNING && state.verdict() != v1::VERDICT_CRITICAL) {
    judge_state({}, state);
  }
}

}  // namespace

std::string RemoteStates::speaker_for(const BuildingPlan* building) const {
  if (building == nullptr || building->claim.runs) return "";
  const auto first = std::ranges::find_if(
      building->runners, [this](const std::string& each) { return peers_.can_reach(each); });
  return first != building->runners.end() ? *first : "";
}

void RemoteStates::tick() {
  const std::shared_ptr<const Plan> plan = plan_.get();
  for (const std::string& node : nodes_of_remote_buildings(*plan)) {
    const auto [found, is_new] = watches_.try_emplace(node);
    if (is_new) found->second.start(250ms, [this, node] { watch(node); });
  }
  for (const auto& [id, building] : plan->buildings) {
    const std::string speaker = speaker_for(&building);
    if (std::exchange(speakers_[id], speaker) == speaker) continue;
    if (const auto view = view_of(id)) feed_.send_second_hand(*view);
  }
}

void RemoteStates::watch(const std::string& node) {
  const std::shared_ptr<Peer> peer = peers_.find(node);
  if (!peer || !peer->is_reachable()) return;
  v1::WatchLiveRequest request;
  request.set_state_only(true);
  request.set_brief(true);
  try {
    const auto call = peer->call("plumbline.v1.MonitorService.WatchLive", request);
    for (v1::LiveUpdate update; call->read(update);) {
      std::unique_lock lock(mutex_);
      views_[update.building()][node] = {update, Clock::now()};
      lock.unlock();
      if (speaker_for(plan_.get()->find(update.building())) == node) feed_.send_second_hand(update);
    }
  } catch (const std::runtime_error& error) {
    log_info("the states from node {} have stopped: {}", node, error.what());
  }
}

std::optional<v1::LiveUpdate> RemoteStates::view_of(const std::string& building) const {
  const std::shared_ptr<const Plan> plan = plan_.get();
  const BuildingPlan* own = plan->find(building);
  if (own == nullptr || own->claim.runs) return std::nullopt;
  const std::string speaker = speaker_for(own);
  v1::LiveUpdate update;
  update.set_building(building);
  update.mutable_state()->set_building(building);
  const std::scoped_lock lock(mutex_);
  const auto known = views_.find(building);
  bool is_current = false;
  if (known != views_.end()) {
    auto view = known->second.find(speaker);
    is_current = view != known->second.end() && Clock::now() - view->second.time < kStaleAfter;
    if (!is_current) {
      view = std::ranges::max_element(known->second, {},
                                      [](const auto& each) { return each.second.time; });
    }
    update = view->second.update;
  }
  if (!is_current) doubt(*update.mutable_state());
  return update;
}

std::map<std::string, v1::BuildingState> RemoteStates::fetch_whole_states() const {
  const std::shared_ptr<const Plan> plan = plan_.get();
  std::map<std::string, v1::BuildingState> states;
  for (const std::string& node : nodes_of_remote_buildings(*plan)) {
    const std::shared_ptr<Peer> peer = peers_.find(node);
    if (!peer || !peer->is_reachable()) continue;
    v1::ListBuildingsResponse list;
    try {
      peer->call("plumbline.v1.MonitorService.ListBuildings", v1::ListBuildingsRequest())
          ->read(list);
    } catch (const std::runtime_error& error) {
      log_info("node {} did not list its buildings: {}", node, error.what());
    }
    for (v1::BuildingState& state : *list.mutable_states()) {
      const std::string id = state.building();
      if (speaker_for(plan->find(id)) == node) states[id] = std::move(state);
    }
  }
  return states;
}

}  // namespace plumbline::server
