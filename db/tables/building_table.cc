#include "db/tables/table.h"
#include "plumbline/v1/building.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::Building& building) {
  return building.id();
}

Statements write(const v1::Building& building) {
  const Row row = {{"id", building.id()},
                   {"name", building.name()},
                   {"version", building.version()},
                   {"story_count", building.stories_size()},
                   {"sensor_count", building.sensors_size()},
                   {"simulated", building.simulated()},
                   {"message", Value::whole(building)}};
  return {upsert("buildings", "id", {row})};
}

}  // namespace

Table building_table() {
  return table_of({}, key, write);
}

}  // namespace plumbline::db
