#include "db/tables/columns.h"
#include "db/tables/table.h"
#include "plumbline/v1/event.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::History& history) {
  return history.event();
}

Statements write(const v1::History& history) {
  std::vector<Row> costs;
  for (const v1::Moment& moment : history.timeline()) {
    if (!moment.has_repair_cost()) continue;
    costs.push_back({{"event", history.event()}, {"time_s", moment.time_s()}});
    add_repair_cost(costs.back(), true, moment.repair_cost());
  }
  const Row row = {{"id", history.event()},
                   {"start_time", history.start_time()},
                   {"sample_rate_hz", history.sample_rate_hz()},
                   {"message", Value::whole(history)}};
  return {upsert("histories", "id", {row}),
          {"DELETE FROM repair_costs WHERE event = ?", {history.event()}},
          insert("repair_costs", costs, "ON CONFLICT DO NOTHING")};
}

}  // namespace

Table history_table() {
  return table_of({.name = "histories", .time_column = "start_time"}, key, write);
}

}  // namespace plumbline::db
