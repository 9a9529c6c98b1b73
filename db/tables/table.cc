#include "db/tables/table.h"

namespace plumbline::db {

#define PLUMBLINE_TABLE(name) Table name();
#include "tables.inc"
#undef PLUMBLINE_TABLE

const std::vector<Table>& all_tables() {
#define PLUMBLINE_TABLE(name) name(),
  static const std::vector<Table> tables = {
#include "tables.inc"  // NOLINT(readability-duplicate-include)
  };
#undef PLUMBLINE_TABLE
  return tables;
}

const Table* find_table(const std::string& type) {
  for (const Table& table : all_tables()) {
    if (table.prototype->GetDescriptor()->full_name() == type) return &table;
  }
  return nullptr;
}

}  // namespace plumbline::db
