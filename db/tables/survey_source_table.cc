#include "db/tables/table.h"
#include "plumbline/v1/survey.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::SurveySource& source) {
  return source.survey();
}

Statements write(const v1::SurveySource& source) {
  const Row row = {{"id", source.survey()},
                   {"building", source.building()},
                   {"survey_time", source.time()},
                   {"message", Value::whole(source)}};
  return {upsert("survey_sources", "id", {row})};
}

}  // namespace

Table survey_source_table() {
  return table_of({.name = "survey_sources", .time_column = "survey_time"}, key, write);
}

}  // namespace plumbline::db
