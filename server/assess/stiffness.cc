#include "server/assess/stiffness.h"

#include <algorithm>

namespace plumbline::server {
namespace {

bool may_have_cracked(const v1::StoryAssessment& story) {
  constexpr double kCrackingDriftRatio = 0.002;
  return story.peak_drift_ratio().high() >= kCrackingDriftRatio;
}

// A small loss counts if the whole band shows it. A large one counts on its best estimate alone,
// since a wide band then only means that the loss may lie in another story.
bool is_clear_loss(const v1::Band& before, const v1::Band& after) {
  constexpr double kLeftBySureLoss = 0.95;
  constexpr double kLeftByLargeLoss = 0.85;
  return after.high() < kLeftBySureLoss * before.high() ||
         after.value() < kLeftByLargeLoss * before.value();
}

}  // namespace

v1::Band stiffness_before(const v1::Event& event, const std::string& axis, int story) {
  for (const v1::AxisStiffness& known : event.initial_stiffness()) {
    if (known.axis() == axis && story < known.stiffness_ratio_size())
      return known.stiffness_ratio(story);
  }
  v1::Band whole;
  whole.set_value(1);
  whole.set_low(1);
  whole.set_high(1);
  return whole;
}

Stiffness stiffness_after(const v1::Event& event) {
  Stiffness result = event.initial_stiffness();
  for (const v1::AxisAssessment& axis : event.assessment().axes()) {
    if (std::ranges::none_of(axis.stories(), may_have_cracked) ||
        !std::ranges::all_of(axis.stories(), &v1::StoryAssessment::has_stiffness_ratio)) {
      continue;
    }
    v1::AxisStiffness left;
    left.set_axis(axis.axis());
    bool any_lost = false;
    for (int i = 0; i < axis.stories_size(); ++i) {
      const v1::Band before = stiffness_before(event, axis.axis(), i);
      const v1::Band& after = axis.stories(i).stiffness_ratio();
      const bool lost = is_clear_loss(before, after);
      *left.add_stiffness_ratio() = lost ? after : before;
      any_lost |= lost;
    }
    if (!any_lost) continue;
    const auto known = std::ranges::find(result, axis.axis(), &v1::AxisStiffness::axis);
    (known != result.end() ? *known : *result.Add()) = std::move(left);
  }
  return result;
}

}  // namespace plumbline::server
