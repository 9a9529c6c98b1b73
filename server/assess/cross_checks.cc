#include "server/assess/cross_checks.h"

#include <algorithm>

#include "server/assess/judge.h"
#include "server/assess/stiffness.h"

namespace plumbline::server {
namespace {

bool is_between_sensors(const v1::AxisAssessment& axis, const v1::StoryAssessment& story) {
  const auto& levels = axis.levels();
  const auto above = levels.begin() + std::min(story.story(), levels.size());
  return std::ranges::any_of(levels.begin(), above, &v1::LevelAssessment::measured) &&
         std::ranges::any_of(above, levels.end(), &v1::LevelAssessment::measured);
}

// A story that has yielded passes no more force upwards. Sensors above it therefore read the same
// whether it came near its limit or went far past it. Sensors below it are as blind.
bool is_near_a_limit_unmeasured(const v1::AxisAssessment& axis) {
  return std::ranges::any_of(axis.stories(), [&](const v1::StoryAssessment& story) {
    return !is_between_sensors(axis, story) &&
           story.peak_drift_ratio().high() >= story.warning_drift_ratio();
  });
}

// Concrete and infill do lose half by cracking. Only sensors on both sides of a story can tell that
// from a failure.
bool lost_too_much_stiffness(const v1::Event& event, const v1::AxisAssessment& axis) {
  constexpr double kCrackingDriftRatio = 0.001;
  for (int i = 0; i < axis.stories_size(); ++i) {
    const v1::StoryAssessment& story = axis.stories(i);
    const double before = stiffness_before(event, axis.axis(), i).value();
    const bool has_cracked =
        is_between_sensors(axis, story) && story.peak_drift_ratio().value() > kCrackingDriftRatio;
    if (story.has_stiffness_ratio() &&
        story.stiffness_ratio().value() < before / (has_cracked ? 4 : 2)) {
      return true;
    }
  }
  return false;
}

}  // namespace

void cross_check(v1::Event& event) {
  for (const v1::AxisAssessment& axis : event.assessment().axes()) {
    if (axis.verdict() != v1::VERDICT_NORMAL) continue;
    const auto doubt = [&](v1::DoubtKind kind, const char* message) {
      v1::Doubt found = make_doubt(kind, message);
      found.set_axis(axis.axis());
      add_doubt(found, *event.mutable_assessment());
    };
    if (is_near_a_limit_unmeasured(axis)) {
      doubt(v1::DOUBT_KIND_NEAR_LIMIT_UNMEASURED,
            "A story's band reaches its warning limit, and no sensors of this building measured "
            "across it throughout. A story that yielded would read the same.");
    } else if (lost_too_much_stiffness(event, axis)) {
      doubt(v1::DOUBT_KIND_STIFFNESS_CONTRADICTS_DRIFT,
            "A story seems to have lost half its stiffness, which so small a drift cannot "
            "explain. Either it is damaged, or the period in the building file is wrong.");
    }
  }
}

}  // namespace plumbline::server
