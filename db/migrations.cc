#include "db/migrations.h"

namespace plumbline::db {

std::vector<Migration> migrations() {
  return {
#include "migrations.inc"
  };
}

}  // namespace plumbline::db
