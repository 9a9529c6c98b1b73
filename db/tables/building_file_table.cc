#include "db/tables/table.h"
#include "plumbline/v1/building_file.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::BuildingFile& file) {
  return file.building() + "/" + file.version();
}

Statements write(const v1::BuildingFile& file) {
  const Row row = {{"id", key(file)},           {"building", file.building()},
                   {"version", file.version()}, {"load_time", file.load_time()},
                   {"content", file.content()}, {"message", Value::whole(file)}};
  // The first load keeps its time. The message of an older Plumbline lacks the files' digests.
  return {
      insert("building_files", {row}, "ON CONFLICT (id) DO UPDATE SET message = excluded.message")};
}

}  // namespace

Table building_file_table() {
  return table_of({.name = "building_files", .time_column = "load_time"}, key, write);
}

}  // namespace plumbline::db
