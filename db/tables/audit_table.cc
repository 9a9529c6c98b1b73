#include "db/sql/text.h"
#include "db/tables/table.h"
#include "plumbline/v1/audit.pb.h"

namespace plumbline::db {
namespace {

// An entry has no id of its own; its content, which includes its time, stands for one.
std::string key(const v1::AuditEntry& entry) {
  return fingerprint(entry.SerializeAsString());
}

Statements write(const v1::AuditEntry& entry) {
  const Row row = {{"id", key(entry)},
                   {"time", entry.time()},
                   {"caller", entry.caller()},
                   {"peer", entry.peer()},
                   {"action", entry.action()},
                   {"request", entry.request()},
                   {"error", when(!entry.error().empty(), entry.error())},
                   {"message", Value::whole(entry)}};
  return {insert("audit", {row}, "ON CONFLICT DO NOTHING")};
}

}  // namespace

Table audit_table() {
  return table_of({.name = "audit", .time_column = "time"}, key, write);
}

}  // namespace plumbline::db
