#include "db/tables/columns.h"
#include "db/tables/table.h"
#include "plumbline/v1/survey.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::Survey& survey) {
  return survey.id();
}

Statements write(const v1::Survey& survey) {
  const Row row = {{"id", survey.id()},
                   {"building", survey.building()},
                   {"building_version", survey.building_version()},
                   {"event", when(!survey.event().empty(), survey.event())},
                   {"survey_time", survey.time()},
                   {"kind", survey.kind()},
                   {"consistent", survey.consistent()},
                   {"counted", survey.counted()},
                   {"message", Value::whole(survey)}};
  std::vector<Row> stories;
  for (const v1::SurveyedStory& story : survey.drift().stories()) {
    stories.push_back({{"survey", survey.id()},
                       {"axis", story.axis()},
                       {"story", story.story()},
                       {"verdict", verdict_label(story.verdict())},
                       {"averaged", story.averaged()}});
    add_band(stories.back(), "residual_drift_ratio", true, story.drift_ratio());
  }
  return {upsert("surveys", "id", {row}),
          {"DELETE FROM surveyed_stories WHERE survey = ?", {survey.id()}},
          insert("surveyed_stories", stories)};
}

}  // namespace

Table survey_table() {
  return table_of({.name = "surveys", .time_column = "survey_time"}, key, write);
}

}  // namespace plumbline::db
