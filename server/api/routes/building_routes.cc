
#include "base/log.h"
#include "server/api/routes/act_requests.h"
#include "server/api/routes/routes.h"
#include "server/runtime/drill.h"
#include "server/runtime/live_feed.h"
#include "server/runtime/recent_motion.h"

namespace plumbline::server {
namespace {

// Another node is told only what this one knows at first hand.
bool is_for(const Caller& caller, const Portfolio::Entry& entry) {
  return caller.from_node ? entry.owner->duty() != Duty::kAway
                          : caller.may_see(entry.description.id());
}

v1::ListBuildingsResponse list_buildings(const Caller& caller, const Portfolio& portfolio,
                                         const v1::ListBuildingsRequest& request) {
  v1::ListBuildingsResponse response;
  std::map<std::string, v1::BuildingState> far_states;
  if (!request.brief() && !caller.from_node) far_states = portfolio.fetch_far_states();
  for (const auto& entry : portfolio.listed()) {
    if (!is_for(caller, *entry)) continue;
    *response.add_buildings() = entry->description;
    const auto far = far_states.find(entry->description.id());
    v1::BuildingState& state = *response.add_states() =
        far != far_states.end() ? std::move(far->second) : portfolio.describe(*entry);
    if (request.brief()) abridge(state);
  }
  return response;
}

void watch_live(const Caller& caller, const Portfolio& portfolio, Services& services,
                const v1::WatchLiveRequest& request, const std::shared_ptr<Outlet>& outlet) {
  constexpr double kLongestRecentMotionS = 120;
  const double recent_s = request.recent_motion_s();
  if (!(recent_s >= 0 && recent_s <= kLongestRecentMotionS)) {
    throw std::invalid_argument("recent_motion_s must be from 0 to 120");
  }
  if (recent_s > 0 && (request.building().empty() || request.state_only())) {
    throw std::invalid_argument("recent_motion_s needs a building, and cannot go with state_only");
  }
  const auto entries = request.building().empty()
                           ? portfolio.listed()
                           : std::vector{find_for(caller, portfolio, request.building(), true)};
  services.feed.add(caller, request, outlet);
  for (const auto& entry : entries) {
    if (!is_for(caller, *entry)) continue;
    v1::LiveUpdate update = portfolio.describe_live(*entry);
    if (request.brief()) abridge(*update.mutable_state());
    if (!outlet->send_paced(update)) return;
  }
  if (recent_s == 0) return;
  for (const v1::LiveUpdate& update : recent_motion(*entries.front()->owner, services, recent_s)) {
    if (!outlet->send_paced(update)) return;
  }
}

}  // namespace

void add_building_routes(const Portfolio& portfolio, Services& services, Api& api) {
  api.add_unary<v1::ListBuildingsRequest>(
      {"plumbline.v1.MonitorService.ListBuildings", Role::kRead, "GET /buildings"},
      [&](const Caller& caller, const auto& request) {
        return list_buildings(caller, portfolio, request);
      });
  api.add_unary<v1::GetStateRequest>(
      {"plumbline.v1.MonitorService.GetState", Role::kRead, "GET /buildings/{building}/state"},
      [&](const Caller& caller, const auto& request) {
        return portfolio.describe(*find_for(caller, portfolio, request.building(), true));
      });
  api.add_stream<v1::WatchLiveRequest>(
      {"plumbline.v1.MonitorService.WatchLive", Role::kRead, "GET /watch/live"},
      [&](const Caller& caller, const auto& request, const auto& outlet) {
        watch_live(caller, portfolio, services, request, outlet);
      });
  api.add_unary<v1::ResetBuildingRequest>(
      {"plumbline.v1.MonitorService.ResetBuilding", Role::kOperate,
       "POST /buildings/{building}/reset"},
      [&](const Caller& caller, const auto& request) {
        const auto entry = find_for(caller, portfolio, request.building(), true);
        // A reset has always taken text of any length. The audit keeps the rest of it.
        v1::Act act = signed_act(caller, v1::ACT_KIND_RESET,
                                 std::string(first_characters(request.name(), kLongestName)));
        act.set_note(checked_note("the note", first_characters(request.note(), kLongestNote)));
        entry->owner->ask([&](Ticket ticket) { return Reset{ticket, request.basis(), act}; });
        log_info("{}: reset by {:?}", request.building(), act.name());
        return entry->owner->describe();
      });
  api.add_unary<v1::RunDrillRequest>(
      {"plumbline.v1.MonitorService.RunDrill", Role::kOperate, "POST /buildings/{building}/drill"},
      [&](const Caller& caller, const auto& request) {
        v1::Event drill = run_drill(
            find_for(caller, portfolio, request.building())->file,
            request.has_pga_m_per_s2() ? std::optional(request.pga_m_per_s2()) : std::nullopt,
            services);
        note_request(caller, services.database, request.building(), drill.id());
        return drill;
      });
}

}  // namespace plumbline::server
