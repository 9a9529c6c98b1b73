#include "server/assess/cross_checks.h"

#include <algorithm>

#include "server/assess/judge.h"
#include "server/assess/stiffness.h"

namespace plumbline::server {
namespace {

// A story that has yielded passes no more force upwards. A single sensor above it therefore reads
// the same whether the story came near its limit or went far past it.
bool is_near_a_limit_unmeasured(const v1::AxisAssessment& axis) {
  const auto reaches_limit = [](const v1::StoryAssessment& story) {
    return story.peak_drift_ratio().high() >= story.warning_drift_ratio();
  };
  return std::ranges::count_if(axis.levels(), &v1::LevelAssessment::measured) < 2 &&
         std::ranges::any_of(axis.stories(), reaches_limit);
}

bool lost_half_its_stiffness(const v1::Event& event, const v1::AxisAssessment& axis) {
  for (int i = 0; i < axis.stories_size(); ++i) {
    const v1::StoryAssessment& story = axis.stories(i);
    const double before = stiffness_before(event, axis.axis(), i).value();
    if (story.has_stiffness_ratio() && story.stiffness_ratio().value() < before / 2) return true;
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
            "A story's band reaches its warning limit, and no two levels were measured "
            "throughout. A story that yielded would read the same.");
    } else if (lost_half_its_stiffness(event, axis)) {
      doubt(v1::DOUBT_KIND_STIFFNESS_CONTRADICTS_DRIFT,
            "A story seems to have lost half its stiffness, which so small a drift cannot "
            "explain. Either it is damaged, or the period in the building file is wrong.");
    }
  }
}

}  // namespace plumbline::server
