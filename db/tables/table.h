#pragma once

#include <google/protobuf/message.h>

#include <functional>
#include <string>
#include <vector>

#include "db/sql/statement.h"

namespace plumbline::db {

// How one type of message is stored. A new type needs a migration, and a file
// db/tables/<name>_table.cc that defines `Table <name>_table()`; Store's put, get and list then
// work for it.
struct Table {
  // For get and list: a table with the columns id (text, the primary key), message (bytea),
  // `time_column` (timestamptz, not null), by which it is listed, and building (text) if it is to
  // be listed by building. Empty for a type that is only written.
  std::string name;
  std::string time_column;
  // The first to be dropped when the spool fills.
  bool expendable = false;
  // Each write under one id is kept, as `key` tells them apart.
  bool keeps_revisions = false;
  // If set, rows of this table go once their store_time is older than the health retention.
  std::string pruned_table;

  // The rest is filled in by table_of.
  const google::protobuf::Message* prototype = nullptr;
  std::function<std::string(const google::protobuf::Message&)> key;
  std::function<Statements(const google::protobuf::Message&)> write;
};

// Of the writes that wait under one `key`, which is normally the id, only the latest is stored.
// What `write` returns runs in one transaction, and must do no harm when it runs twice.
template <typename Record>
Table table_of(Table table, std::string (*key)(const Record&), Statements (*write)(const Record&)) {
  table.prototype = &Record::default_instance();
  table.key = [key](const auto& message) { return key(static_cast<const Record&>(message)); };
  table.write = [write](const auto& message) { return write(static_cast<const Record&>(message)); };
  return table;
}

const std::vector<Table>& all_tables();

// By the message's full name. Null for a type that has none.
const Table* find_table(const std::string& type);

}  // namespace plumbline::db
