#include "server/api/routes/routes.h"
#include "server/runtime/modal_watch.h"

namespace plumbline::server {

void add_modal_routes(const Portfolio& portfolio, const ModalWatch& modes, const db::Store& store,
                      Api& api) {
  api.add_unary<v1::ListModesRequest>(
      {"plumbline.v1.ModalService.ListModes", Role::kRead, "GET /buildings/{building}/modes"},
      [&](const Caller& caller, const v1::ListModesRequest& request) {
        constexpr int kUsualPage = 200;
        constexpr int kLargestPage = 2000;
        const auto served = find_for(caller, portfolio, request.building());
        if (request.page_size() < 0) throw std::invalid_argument("page_size cannot be negative");
        db::Query query = {.page_size = kUsualPage, .page_token = request.page_token()};
        query.buildings = {request.building()};
        if (request.page_size() > 0) query.page_size = std::min(request.page_size(), kLargestPage);
        auto page = reading([&] { return store.list<v1::Identification>(query); });
        v1::ListModesResponse response;
        response.set_building(request.building());
        response.set_next_page_token(page.next_page_token);
        for (auto& record : page.records) *response.add_identifications() = std::move(record);
        modes.describe(*served, response);
        return response;
      });
}

}  // namespace plumbline::server
