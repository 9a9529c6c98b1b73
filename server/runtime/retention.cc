#include "server/runtime/retention.h"

#include "db/store.h"
#include "ingest/archive/archive.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "server/assess/final_pass.h"

namespace plumbline::server {

void apply_retention(const std::string& building, TimeNs before_ns, const Services& services) {
  constexpr int kPageSize = 100;
  std::vector<TimeWindow> spared;
  db::EventQuery query = {.buildings = {{building}}, .page_size = kPageSize};
  try {
    do {
      const v1::ListEventsResponse page = services.store.list_events(query);
      for (const v1::Event& event : page.events()) spared.push_back(window_of(event));
      query.page_token = page.next_page_token();
    } while (!query.page_token.empty());
  } catch (const db::Unavailable&) {
    return;
  }
  services.archive.prune(building, before_ns, spared);
}

}  // namespace plumbline::server
