#pragma once

#include <string>

#include "db/sql/statement.h"
#include "plumbline/v1/assessment.pb.h"

// Groups of columns that several tables share. What is absent is NULL and never 0, which would
// read as a building that did not move.
namespace plumbline::db {

inline Value verdict_label(v1::Verdict verdict) {
  return label(Verdict_Name(verdict), "VERDICT_");
}

// <name>, <name>_low and <name>_high.
inline void add_band(Row& row, const std::string& name, bool present, const v1::Band& band) {
  row.emplace_back(name, when(present, band.value()));
  row.emplace_back(name + "_low", when(present, band.low()));
  row.emplace_back(name + "_high", when(present, band.high()));
}

inline void add_governing_story(Row& row, const v1::GoverningStory& story) {
  const bool present = story.has_peak_drift_ratio();
  row.emplace_back("axis", when(present, story.axis()));
  row.emplace_back("story", when(present, story.story()));
  row.emplace_back("limit_drift_ratio", when(present, story.limit_drift_ratio()));
  add_band(row, "peak_drift_ratio", present, story.peak_drift_ratio());
}

inline void add_repair_cost(Row& row, bool present, const v1::RepairCost& cost) {
  row.emplace_back("repair_cost_mean", when(present, cost.mean()));
  row.emplace_back("repair_cost_standard_deviation", when(present, cost.standard_deviation()));
  row.emplace_back("repair_cost_low", when(present, cost.low()));
  row.emplace_back("repair_cost_high", when(present, cost.high()));
}

}  // namespace plumbline::db
