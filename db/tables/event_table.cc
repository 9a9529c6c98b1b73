#include <algorithm>

#include "db/tables/columns.h"
#include "db/tables/table.h"
#include "plumbline/v1/event.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::Event& event) {
  return event.id();
}

Value largest_pga(const v1::Assessment& assessment) {
  std::optional<double> largest;
  for (const v1::AxisAssessment& axis : assessment.axes()) {
    if (!axis.ground().has_pga_m_per_s2()) continue;
    largest = std::max(axis.ground().pga_m_per_s2().value(), largest.value_or(0));
  }
  return largest ? Value(*largest) : Value();
}

Row event_row(const v1::Event& event) {
  const v1::Assessment& assessment = event.assessment();
  Row row = {{"id", event.id()},
             {"building", event.building()},
             {"building_version", assessment.building_version()},
             {"trigger_time", event.trigger_time()},
             {"start_time", when(event.has_start_time(), event.start_time())},
             {"end_time", when(event.has_end_time(), event.end_time())},
             {"exercise", event.exercise()},
             {"provisional", assessment.provisional()},
             {"verdict", verdict_label(assessment.verdict())},
             {"lower_bound", assessment.lower_bound()},
             {"pga_m_per_s2", largest_pga(assessment)},
             {"message", Value::whole(event)}};
  add_governing_story(row, assessment.governing());
  add_repair_cost(row, assessment.loss().has_repair_cost(), assessment.loss().repair_cost());
  return row;
}

std::vector<Row> story_rows(const v1::Event& event) {
  std::vector<Row> rows;
  for (const v1::AxisAssessment& axis : event.assessment().axes()) {
    for (const v1::StoryAssessment& story : axis.stories()) {
      Row row = {{"event", event.id()},
                 {"axis", axis.axis()},
                 {"story", story.story()},
                 {"method", axis.method()},
                 {"measured", story.measured()},
                 {"verdict", verdict_label(story.verdict())},
                 {"warning_drift_ratio", story.warning_drift_ratio()},
                 {"critical_drift_ratio", story.critical_drift_ratio()},
                 {"warning_probability", story.warning_probability()},
                 {"critical_probability", story.critical_probability()}};
      add_band(row, "peak_drift_ratio", story.has_peak_drift_ratio(), story.peak_drift_ratio());
      add_band(row, "stiffness_ratio", story.has_stiffness_ratio(), story.stiffness_ratio());
      rows.push_back(std::move(row));
    }
  }
  return rows;
}

Statements write(const v1::Event& event) {
  return {upsert("events", "id", {event_row(event)}),
          {"DELETE FROM story_results WHERE event = ?", {event.id()}},
          insert("story_results", story_rows(event))};
}

}  // namespace

Table event_table() {
  return table_of({.name = "events", .time_column = "trigger_time"}, key, write);
}

}  // namespace plumbline::db
