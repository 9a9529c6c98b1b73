// What the fast path pays to store a provisional event, against writing it to PostgreSQL itself.
#include <benchmark/benchmark.h>

#include <thread>

#include "db/sql/connection.h"
#include "db/store.h"
#include "db/tables/table.h"
#include "plumbline/v1/event.pb.h"
#include "tests/support/files.h"
#include "tests/support/postgres.h"

namespace plumbline::db {
namespace {

constexpr int kBuildings = 200;
constexpr int kStories = 10;

struct Server {
  tests::ScratchFolder folder;
  Store store{{.data_dir = folder.path()}};
};

Server& server() {
  static Server instance;
  return instance;
}

std::vector<v1::Event> shaking_buildings() {
  std::vector<v1::Event> events(kBuildings);
  for (int building = 0; building < kBuildings; ++building) {
    v1::Event& event = events[building];
    event.set_building("building-" + std::to_string(building));
    event.set_id(event.building() + "-20260301T120000Z");
    for (const char* name : {"x", "y"}) {
      v1::AxisAssessment& axis = *event.mutable_assessment()->add_axes();
      axis.set_axis(name);
      for (int number = 1; number <= kStories; ++number) {
        v1::StoryAssessment& story = *axis.add_stories();
        story.set_story(number);
        v1::LevelAssessment& level = *axis.add_levels();
        for (v1::Band* band :
             {story.mutable_peak_drift_ratio(), story.mutable_stiffness_ratio(),
              level.mutable_peak_acceleration_m_per_s2(), level.mutable_peak_velocity_m_per_s()}) {
          band->set_value(1.0 / (building + number));
          band->set_low(0.7 * band->value());
          band->set_high(1.3 * band->value());
        }
      }
    }
  }
  return events;
}

void wait_until_stored(const Store& store) {
  while (store.waiting_writes() > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

void put_one_event(benchmark::State& state) {
  const std::vector<v1::Event> events = shaking_buildings();
  Store& store = server().store;
  std::size_t next = 0;
  for ([[maybe_unused]] auto step : state) store.put_event(events[next++ % events.size()]);
  wait_until_stored(store);
}
BENCHMARK(put_one_event)->Unit(benchmark::kMicrosecond);

void write_one_event_directly(benchmark::State& state) {
  const std::vector<v1::Event> events = shaking_buildings();
  constexpr auto kLimit = std::chrono::minutes(1);
  Connection connection(Address::parse(tests::database_url(server().folder.path())), kLimit);
  const Table& table = *find_table(events[0].GetTypeName());
  std::size_t next = 0;
  for ([[maybe_unused]] auto step : state) {
    connection.execute(table.write(events[next++ % events.size()]), kLimit);
  }
}
BENCHMARK(write_one_event_directly)->Unit(benchmark::kMicrosecond)->UseRealTime();

// One second's writes when every building shakes, until they are committed.
void store_200_events(benchmark::State& state) {
  const std::vector<v1::Event> events = shaking_buildings();
  Store& store = server().store;
  for ([[maybe_unused]] auto step : state) {
    for (const v1::Event& event : events) store.put_event(event);
    wait_until_stored(store);
  }
}
BENCHMARK(store_200_events)
    ->Unit(benchmark::kMillisecond)
    ->UseRealTime()
    ->MeasureProcessCPUTime()
    ->Iterations(10);

}  // namespace
}  // namespace plumbline::db
