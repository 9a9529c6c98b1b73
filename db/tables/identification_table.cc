#include "db/tables/table.h"
#include "plumbline/v1/modal.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::Identification& identification) {
  return identification.building() + "/" + *Value(identification.start_time()).text;
}

Statements write(const v1::Identification& identification) {
  const std::string id = key(identification);
  const Row row = {{"id", id},
                   {"building", identification.building()},
                   {"building_version", identification.building_version()},
                   {"start_time", identification.start_time()},
                   {"end_time", identification.end_time()},
                   {"method", identification.method()},
                   {"message", Value::whole(identification)}};
  std::vector<Row> modes;
  for (const v1::IdentifiedMode& mode : identification.modes()) {
    modes.push_back({{"identification", id},
                     {"rank", modes.size() + 1},
                     {"axis", mode.axis()},
                     {"number", when(mode.number() > 0, mode.number())},
                     {"frequency_hz", mode.frequency_hz()},
                     {"frequency_deviation_hz", mode.frequency_deviation_hz()},
                     {"damping_ratio", mode.damping_ratio()},
                     {"damping_ratio_deviation", mode.damping_ratio_deviation()}});
  }
  return {upsert("identifications", "id", {row}),
          {"DELETE FROM identified_modes WHERE identification = ?", {id}},
          insert("identified_modes", modes)};
}

}  // namespace

Table identification_table() {
  return table_of({.name = "identifications", .time_column = "end_time", .expendable = true}, key,
                  write);
}

}  // namespace plumbline::db
