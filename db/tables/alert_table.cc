#include "db/tables/columns.h"
#include "db/tables/table.h"
#include "plumbline/v1/alert.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::Alert& alert) {
  return alert.id() + "/" + std::to_string(alert.sequence());
}

Row alert_row(const v1::Alert& alert) {
  const v1::Acknowledgement& seen = alert.acknowledgement();
  Row row = {{"id", alert.id()},
             {"revision", alert.revision()},
             {"sequence", alert.sequence()},
             {"kind", label(AlertKind_Name(alert.kind()), "ALERT_KIND_")},
             {"severity", label(Severity_Name(alert.severity()), "SEVERITY_")},
             {"change", label(AlertChange_Name(alert.change()), "ALERT_CHANGE_")},
             {"building", alert.building()},
             {"event", when(!alert.event().empty(), alert.event())},
             {"channel", when(!alert.channel().empty(), alert.channel())},
             {"sample_time", when(alert.has_time(), alert.time())},
             {"raise_time", alert.raise_time()},
             {"update_time", alert.update_time()},
             {"summary", alert.summary()},
             {"idempotency_key", when(!alert.idempotency_key().empty(), alert.idempotency_key())},
             {"lower_bound", alert.lower_bound()},
             {"exercise", alert.exercise()},
             {"cleared", alert.cleared()},
             {"acknowledge_time", when(alert.has_acknowledgement(), seen.time())},
             {"acknowledged_by", when(alert.has_acknowledgement(), seen.name())},
             {"note", when(alert.has_acknowledgement(), seen.note())},
             {"message", Value::whole(alert)}};
  add_governing_story(row, alert.drift());
  return row;
}

Statements write(const v1::Alert& alert) {
  std::vector<Row> deliveries;
  for (const v1::Delivery& delivery : alert.deliveries()) {
    deliveries.push_back(
        {{"alert", alert.id()},
         {"sequence", alert.sequence()},
         {"route", delivery.route()},
         {"state", label(DeliveryState_Name(delivery.state()), "DELIVERY_STATE_")},
         {"delivered_revision", delivery.delivered_revision()},
         {"failed_attempts", delivery.failed_attempts()},
         {"error", when(!delivery.error().empty(), delivery.error())},
         {"attempt_time", when(delivery.has_attempt_time(), delivery.attempt_time())}});
  }
  const Row row = alert_row(alert);
  // An equal sequence brings news of delivery. A new data folder starts its revisions again.
  return {upsert("alerts", "id", {row},
                 "(excluded.revision, excluded.sequence) >= (alerts.revision, alerts.sequence) OR "
                 "excluded.raise_time > alerts.update_time"),
          upsert("alert_revisions", "id, sequence", {row}),
          // Of the same news from two nodes, the history keeps the first.
          {R"(DELETE FROM alert_revisions WHERE id = ? AND idempotency_key = ? AND sequence > (
            SELECT min(sequence) FROM alert_revisions WHERE id = ? AND idempotency_key = ?))",
           {alert.id(), alert.idempotency_key(), alert.id(), alert.idempotency_key()}},
          upsert("alert_deliveries", "alert, sequence, route", deliveries)};
}

}  // namespace

Table alert_table() {
  return table_of({.name = "alerts", .time_column = "raise_time", .keeps_revisions = true}, key,
                  write);
}

}  // namespace plumbline::db
