#pragma once

#include <string_view>
#include <vector>

namespace plumbline::db {

// One step of the schema. A released migration is never edited: a change is a new file.
struct Migration {
  std::string_view name;
  std::string_view sql;
};

// Every file of db/migrations, in order. The database records the names of those applied.
std::vector<Migration> migrations();

}  // namespace plumbline::db
