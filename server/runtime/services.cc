#include "server/runtime/services.h"

#include <chrono>

#include "base/wall_clock.h"
#include "proto/messages.h"
#include "server/assess/event_samples.h"
#include "server/building/kept_file.h"

namespace plumbline::server {
namespace {

constexpr int kReadingThreads = 2;

}  // namespace

Services::Services(ingest::Archive& samples, db::Store& results, AlertCentre& alert_centre,
                   const DataLayout& layout, int shards, int deep_threads)
    : Environment(samples),
      database(results),
      alerts(alert_centre),
      folder(layout),
      pools_{{{"shard", shards, Priority::kFastPath, Cores::kOneEach},
              {"live result", 1, Priority::kBackground},
              {"deep", deep_threads, Priority::kBackground},
              {"reading", kReadingThreads, Priority::kFastPath},
              {"committer", 1, Priority::kUpkeep}}} {
  warm_ups.set_shards(shards);
}

ingest::Now Services::now() {
  const std::chrono::nanoseconds steady = std::chrono::steady_clock::now().time_since_epoch();
  return {wall_clock_ns(), steady.count()};
}

void Services::post(Lane lane, double urgency, std::function<void()> work) {
  pools_[static_cast<int>(lane)].post(urgency, std::move(work));
}

void Services::store(const google::protobuf::Message& record) {
  if (const auto* state = dynamic_cast<const v1::BuildingState*>(&record)) {
    return database.put_health(*state);
  }
  database.put(record);
}

bool Services::sync() {
  const bool has_alerts = alerts.sync();
  return database.sync_spool() && has_alerts;
}

std::optional<v1::Event> Services::stored_event(const std::string& id) {
  v1::Event event;
  return database.get_event(id, event) ? std::optional(event) : std::nullopt;
}

Draws Services::stored_draws(const std::string& event) {
  auto page = database.list<v1::EventRevision>({.page_size = 1, .equal = {{"event", event}}});
  return page.records.empty() ? Draws() : page.records.front().draws();
}

FilePointer Services::file_of(const v1::Event& event) {
  v1::BuildingFile kept;
  if (!database.get(event.building() + "/" + event.assessment().building_version(), kept)) {
    return nullptr;
  }
  return from_kept(kept, folder.named_files(), to_time_ns(event.trigger_time()));
}

std::optional<std::vector<TimeWindow>> Services::stored_event_times(const std::string& building) {
  constexpr int kPageSize = 100;
  std::vector<TimeWindow> times;
  db::EventQuery query = {.buildings = {{building}}, .page_size = kPageSize};
  try {
    do {
      const v1::ListEventsResponse page = database.list_events(query);
      for (const v1::Event& event : page.events()) {
        for (const auto& span : spans_of(event, window_of(event))) times.push_back(span.window);
      }
      query.page_token = page.next_page_token();
    } while (!query.page_token.empty());
  } catch (const db::Unavailable&) {
    return std::nullopt;
  }
  return times;
}

void Services::compute(const std::function<void()>& computation) {
  pools_[static_cast<int>(Lane::kBackground)].unattended(computation);
}

}  // namespace plumbline::server
