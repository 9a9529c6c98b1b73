#include "server/assess/judge.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "estimators/drift/draws.h"
#include "estimators/sensors/allowances.h"
#include "proto/messages.h"
#include "proto/notices.h"
#include "proto/story_names.h"
#include "server/assess/judge_parts.h"
#include "server/assess/notices.h"
#include "server/assess/pricing.h"
#include "server/assess/verdict.h"
#include "server/assess/verdict_wording.h"
#include "server/building/building_file.h"

namespace plumbline::server {
namespace {

using StoryDraws = std::span<const std::vector<double>>;  // Peak drift ratios, as [story][draw].

// The probabilities that the warning and the critical limit were passed.
struct Chances {
  double warning = 0;
  double critical = 0;
};

// `first` is the index of the lowest of the stories.
Chances chances_of(StoryDraws stories, const DriftLimits& limits, int axis, std::size_t first = 0) {
  return {
      estimators::share_reaching(stories, std::span(limits.warning_along(axis)).subspan(first)),
      estimators::share_reaching(stories, std::span(limits.critical_along(axis)).subspan(first))};
}

// Each axis has its own sensors, estimator and random numbers, and may have its own number of
// draws, so draw n along x is unrelated to draw n along y. The axes are therefore combined as
// independent. An error that they share would make the true chance smaller, never larger.
Chances along_either_axis(Chances x, Chances y) {
  return {x.warning + y.warning - x.warning * y.warning,
          x.critical + y.critical - x.critical * y.critical};
}

v1::Verdict verdict_of(Chances chances, double threshold) {
  if (chances.critical >= threshold) return v1::VERDICT_CRITICAL;
  return chances.warning >= threshold ? v1::VERDICT_WARNING : v1::VERDICT_NORMAL;
}

// For a story, an axis or an assessment.
template <typename Message>
void set_chances(Chances chances, double threshold, Message& message) {
  message.set_warning_probability(chances.warning);
  message.set_critical_probability(chances.critical);
  message.set_verdict(verdict_of(chances, threshold));
}

// For a story, an axis or an assessment.
template <typename Message>
double chance_of(v1::Verdict verdict, const Message& message) {
  return verdict == v1::VERDICT_CRITICAL ? message.critical_probability()
                                         : message.warning_probability();
}

template <typename Message>
void raise_to(v1::Verdict verdict, Message& message) {
  message.set_verdict(worse(message.verdict(), verdict));
}

// A draw that is NaN reaches no limit, but does not show that the story stayed below one either.
bool can_show_small_drift(const estimators::AxisEstimate& axis) {
  const auto is_usable = [](const std::vector<double>& draws) {
    return !draws.empty() && std::ranges::all_of(draws, [](double peak) { return peak >= 0; });
  };
  return axis.reliable && !axis.state.stories.empty() &&
         std::ranges::all_of(axis.samples.drift_ratio, is_usable);
}

// An assessment from version 0.1.0 may have the notice without the doubt.
template <typename Message>
void add_notice_of(const v1::Doubt& doubt, Message& to) {
  if (std::ranges::count(to.notices(), doubt.message(), &v1::Notice::message) == 0) {
    add_notice(code_of(v1::DoubtKind_Name(doubt.kind()), "DOUBT_KIND_"), doubt.message(), to);
  }
}

bool has_notice(const v1::AxisAssessment& axis, std::string_view code) {
  return std::ranges::count(axis.notices(), code, &v1::Notice::code) > 0;
}

bool has_collapsed(const v1::AxisAssessment& axis) {
  return has_notice(axis, estimators::kCollapseCode);
}

// The estimator's own notices say what went wrong, so they are the doubt's message.
void doubt_unreliable(v1::AxisAssessment& axis, v1::Assessment& assessment) {
  v1::Doubt doubt = make_doubt(v1::DOUBT_KIND_UNRELIABLE_ESTIMATE,
                               "The estimate cannot show that drift stayed small.");
  doubt.set_axis(axis.axis());
  if (has_notice(axis, estimators::kImpossibleDriftCode) || has_collapsed(axis)) {
    doubt.set_kind(v1::DOUBT_KIND_IMPOSSIBLE_DRIFT);
  }
  const auto is_same = [&](const v1::Doubt& other) {
    return other.kind() == doubt.kind() && other.axis() == doubt.axis();
  };
  if (axis.notices().empty()) add_notice_of(doubt, axis);
  if (std::ranges::any_of(assessment.doubts(), is_same)) return;
  doubt.clear_message();
  for (const v1::Notice& notice : axis.notices()) {
    *doubt.mutable_message() += (doubt.message().empty() ? "" : " ") + notice.message();
  }
  *assessment.add_doubts() = std::move(doubt);
}

bool makes_lower_bound(v1::DoubtKind kind) {
  return kind == v1::DOUBT_KIND_INTERRUPTED || kind == v1::DOUBT_KIND_BEGINS_IN_SHAKING ||
         kind == v1::DOUBT_KIND_ENDS_IN_SHAKING;
}

void apply_doubts(v1::Assessment& assessment) {
  for (v1::AxisAssessment& axis : *assessment.mutable_axes()) {
    const auto concerns_axis = [&](const v1::Doubt& doubt) {
      return doubt.axis().empty() || doubt.axis() == axis.axis();
    };
    if (std::ranges::none_of(assessment.doubts(), concerns_axis)) continue;
    raise_to(v1::VERDICT_UNKNOWN, axis);
    for (v1::StoryAssessment& story : *axis.mutable_stories()) raise_to(v1::VERDICT_UNKNOWN, story);
  }
}

// The stories together can pass a limit that none passes alone. The one most likely to have passed
// it then takes the verdict, with its axis, so that tables and figures show where to look first.
void raise_likeliest_story(v1::Verdict verdict, std::span<v1::AxisAssessment* const> axes) {
  v1::AxisAssessment* its_axis = nullptr;
  v1::StoryAssessment* likeliest = nullptr;
  for (v1::AxisAssessment* axis : axes) {
    for (v1::StoryAssessment& story : *axis->mutable_stories()) {
      if (likeliest != nullptr && chance_of(verdict, story) <= chance_of(verdict, *likeliest)) {
        continue;
      }
      its_axis = axis;
      likeliest = &story;
    }
  }
  if (likeliest == nullptr || !is_limit_passed(verdict)) return;
  raise_to(verdict, *likeliest);
  raise_to(verdict, *its_axis);
}

v1::GoverningStory as_governing(const v1::AxisAssessment& axis, const v1::StoryAssessment& story) {
  v1::GoverningStory result;
  result.set_axis(axis.axis());
  result.set_method(axis.method());
  result.set_story(story.story());
  *result.mutable_peak_drift_ratio() = story.peak_drift_ratio();
  result.set_limit_drift_ratio(story.verdict() == v1::VERDICT_CRITICAL
                                   ? story.critical_drift_ratio()
                                   : story.warning_drift_ratio());
  result.set_probability(chance_of(story.verdict(), story));
  result.set_verdict(story.verdict());
  return result;
}

// An assessment without stories keeps the governing story that it has.
void choose_governing(v1::Verdict peak, v1::Assessment& assessment) {
  std::optional<v1::GoverningStory> leader;
  for (const v1::AxisAssessment& axis : assessment.axes()) {
    for (const v1::StoryAssessment& story : axis.stories()) {
      if (story.isolated()) continue;
      v1::GoverningStory candidate = as_governing(axis, story);
      if (!leader || urgency(story.verdict(), candidate) > urgency(leader->verdict(), *leader)) {
        leader = std::move(candidate);
      }
    }
  }
  // Beside a collapse, a story along the other axis would understate the event.
  if (leader && std::ranges::none_of(assessment.axes(), has_collapsed)) {
    set_names(assessment.naming(), *leader);
    *assessment.mutable_governing() = std::move(*leader);
  }
  if (!assessment.has_governing() && peak == v1::VERDICT_UNKNOWN) return;
  // peak_verdict() reads it here once the axes have been dropped.
  assessment.mutable_governing()->set_verdict(peak);
  assessment.mutable_governing()->set_any_story_probability(chance_of(peak, assessment));
}

}  // namespace

v1::Doubt make_doubt(v1::DoubtKind kind, std::string message, std::string channel,
                     std::optional<TimeNs> time_ns) {
  v1::Doubt doubt;
  doubt.set_kind(kind);
  doubt.set_message(std::move(message));
  doubt.set_channel(std::move(channel));
  if (time_ns) *doubt.mutable_time() = to_timestamp(*time_ns);
  return doubt;
}

void add_doubt(const v1::Doubt& doubt, v1::Assessment& assessment) {
  const auto is_same = [&](const v1::Doubt& other) {
    return other.kind() == doubt.kind() && other.message() == doubt.message() &&
           other.channel() == doubt.channel() && other.axis() == doubt.axis();
  };
  if (std::ranges::any_of(assessment.doubts(), is_same)) return;
  *assessment.add_doubts() = doubt;
  auto& axes = *assessment.mutable_axes();
  const auto axis = std::ranges::find(axes, doubt.axis(), &v1::AxisAssessment::axis);
  if (doubt.axis().empty() || axis == axes.end()) {
    add_notice_of(doubt, assessment);
  } else {
    add_notice_of(doubt, *axis);
  }
  if (makes_lower_bound(doubt.kind())) assessment.set_lower_bound(true);
  judge_again(peak_verdict(assessment), assessment);
  qualify_loss(assessment);
}

v1::Assessment assessment_from_verdict(const std::string& building, v1::Verdict verdict,
                                       const v1::Doubt& why) {
  v1::Assessment assessment;
  assessment.set_building(building);
  assessment.set_verdict(verdict);
  add_doubt(why, assessment);
  return assessment;
}

void summarise(v1::Assessment& assessment) {
  judge_again(peak_verdict(assessment), assessment);
  for (const v1::AxisAssessment& axis : assessment.axes()) {
    if (axis.verdict() != v1::VERDICT_UNKNOWN && !axis.stories().empty()) continue;
    assessment.mutable_notices()->MergeFrom(axis.notices());  // For reasons_for_doubt().
  }
  assessment.clear_axes();
  assessment.clear_channels();
  assessment.clear_loss();
  // A cleared field keeps its memory, and a copy does not.
  assessment = v1::Assessment(assessment);
}

v1::GoverningStory governing_story(const v1::Assessment& assessment) {
  v1::GoverningStory story = assessment.governing();
  story.set_verdict(peak_verdict(assessment));
  return story;
}

namespace {

// The alert of an event that has been reset may still be open, so the reason must not deny it.
std::string explain_normal(std::span<const v1::Event* const> counted,
                           const v1::BuildingState& state) {
  if (const v1::Act& reset = state.last_reset(); state.has_last_reset()) {
    std::string time = format_time(reset.time().seconds() * kSecondNs);
    time[time.find('T')] = ' ';
    return fmt::format("Reset by {} on {} UTC. Nothing has passed a drift limit since then.",
                       reset.name(), time.substr(0, time.rfind(':')));
  }
  // Earlier versions did not keep who reset it.
  const bool was_reset = is_limit_passed(state.event().assessment().verdict()) &&
                         std::ranges::count(counted, state.event().id(), &v1::Event::id) == 0;
  return was_reset ? "It has been reset since its last event, which passed a limit."
                   : "No story has passed a drift limit.";
}

}  // namespace

void judge_state(std::span<const v1::Event* const> counted, v1::BuildingState& state) {
  state.clear_governing_event();
  state.clear_verdict_event();
  judge_equipment_state(counted, state);
  state.set_verdict(lean_verdict(state.surveyed_drift()));
  const v1::Event* worst = nullptr;
  for (const v1::Event* event : counted) {
    if (worst == nullptr || is_worse(event->assessment(), worst->assessment())) worst = event;
  }
  if (worst != nullptr && worst->assessment().verdict() != v1::VERDICT_NORMAL) {
    raise_to(worst->assessment().verdict(), state);
    if (worst->id() != state.event().id()) *state.mutable_governing_event() = *worst;
    if (worst->assessment().verdict() == state.verdict()) state.set_verdict_event(worst->id());
  }

  if (is_limit_passed(state.verdict()) && lean_verdict(state.surveyed_drift()) == state.verdict()) {
    state.set_verdict_reason(explain_survey(state.surveyed_drift()));
  } else if (worst != nullptr && state.verdict() != v1::VERDICT_NORMAL) {
    state.set_verdict_reason(explain_event(*worst));
  } else if (!state.doubts().empty()) {
    state.set_verdict(v1::VERDICT_UNKNOWN);
    state.set_verdict_reason(state.doubts(0).message());
  } else {
    state.set_verdict_reason(explain_normal(counted, state));
    if (std::ranges::count(counted, state.event().id(), &v1::Event::id) > 0) {
      state.set_verdict_event(state.event().id());
    }
  }
}

v1::Verdict limit_passed(std::span<const estimators::AxisEstimate> axes,
                         const DriftLimits& limits) {
  Chances chances;
  for (const estimators::AxisEstimate& axis : axes) {
    chances = along_either_axis(chances, chances_of(axis.samples.drift_ratio, limits, axis.axis));
  }
  return verdict_of(chances, limits.probability_threshold);
}

void judge_draws(const estimators::BuildingEstimate& estimate, const DriftLimits& limits,
                 v1::Assessment& assessment) {
  const double threshold = limits.probability_threshold;
  Chances whole;
  std::vector<v1::AxisAssessment*> axes;
  for (int a = 0; a < assessment.axes_size(); ++a) {
    v1::AxisAssessment& axis = *axes.emplace_back(assessment.mutable_axes(a));
    const auto& draws = estimate.at(a).samples.drift_ratio;
    for (int i = 0; i < axis.stories_size(); ++i) {
      set_chances(chances_of({&draws.at(i), 1}, limits, estimate[a].axis, i), threshold,
                  *axis.mutable_stories(i));
    }
    const Chances chances =
        has_collapsed(axis) ? Chances{1, 1} : chances_of(draws, limits, estimate[a].axis);
    set_chances(chances, threshold, axis);
    raise_likeliest_story(axis.verdict(), std::array{&axis});
    whole = along_either_axis(whole, chances);
    if (!can_show_small_drift(estimate[a])) doubt_unreliable(axis, assessment);
  }
  set_chances(whole, threshold, assessment);
  if (std::ranges::none_of(assessment.axes(), has_collapsed)) {
    raise_likeliest_story(assessment.verdict(), axes);
  }
  assessment.clear_governing();
  judge_again(axes.empty() ? v1::VERDICT_UNKNOWN : assessment.verdict(), assessment);
}

void judge_again(v1::Verdict peak, v1::Assessment& assessment) {
  apply_doubts(assessment);
  if (!assessment.doubts().empty()) peak = worse(peak, v1::VERDICT_UNKNOWN);
  for (const v1::AxisAssessment& axis : assessment.axes()) peak = worse(peak, axis.verdict());
  peak = worse(peak, judge_parts_again(assessment));
  choose_governing(peak, assessment);
  choose_governing_part(assessment);
  assessment.set_verdict(worse(peak, lean_verdict(assessment.surveyed_drift())));
  assessment.set_headline(headline_of(assessment));
  order_notices(assessment);
}

}  // namespace plumbline::server
