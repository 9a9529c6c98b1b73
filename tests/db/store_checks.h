#pragma once

#include <gtest/gtest.h>

#include <string>

#include "db/store.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "tests/support/postgres.h"
#include "tests/support/process.h"

namespace plumbline::db {

inline constexpr std::int64_t kNoon = 1'772'366'400;  // 2026-03-01T12:00:00Z.

// Two stories, of which the first drifts by `drift_ratio`.
inline v1::Event make_event(const std::string& id, const std::string& building = "hotel",
                            std::int64_t seconds = kNoon, double drift_ratio = 0.02) {
  v1::Event event;
  event.set_id(id);
  event.set_building(building);
  event.mutable_trigger_time()->set_seconds(seconds);
  v1::Assessment& assessment = *event.mutable_assessment();
  assessment.set_verdict(v1::VERDICT_CRITICAL);
  v1::AxisAssessment& axis = *assessment.add_axes();
  axis.set_axis("x");
  for (const int number : {1, 2}) {
    v1::StoryAssessment& story = *axis.add_stories();
    story.set_story(number);
    story.mutable_peak_drift_ratio()->set_value(drift_ratio / number);
  }
  return event;
}

inline bool contains(const std::string& text, const std::string& part) {
  return text.find(part) != std::string::npos;
}

template <typename Error, typename Action>
std::string error_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "nothing was thrown";
}

inline bool comes_to_report(const Store& store, const std::string& part) {
  return tests::eventually([&] { return contains(store.failure().value_or(""), part); });
}

inline bool catches_up(const Store& store) {
  return tests::eventually([&] { return store.waiting_writes() == 0 && !store.failure(); });
}

}  // namespace plumbline::db
