#pragma once

#include <optional>
#include <span>
#include <string>

#include "base/time.h"
#include "estimators/drift/estimate.h"
#include "plumbline/v1/building.pb.h"

// The judge is the only code that writes a verdict: of a story, an axis, an event, a survey or a
// building. It follows two rules.
//
// 1. A limit is passed when the chance that any story, along either axis, passed it reaches the
//    building's threshold.
// 2. A doubt turns NORMAL into UNKNOWN. It never lowers WARNING or CRITICAL.

namespace plumbline::estimators::survey {
struct StoryLean;
}

namespace plumbline::server {

struct DriftLimits;

v1::Doubt make_doubt(v1::DoubtKind kind, std::string message, std::string channel = {},
                     std::optional<TimeNs> time_ns = {});

// Adds the doubt and its notice, marks the drift as a lower bound if the kind means that, judges
// again and qualifies the loss. A doubt that names an axis leaves the other axis alone. One that
// differs from an earlier doubt only in its time is ignored.
void add_doubt(const v1::Doubt& doubt, v1::Assessment& assessment);

// A final assessment without axes or figures, for an event of which only the verdict was saved. Its
// governing story, if it has one, is story 0 and holds only the verdict.
v1::Assessment assessment_from_verdict(const std::string& building, v1::Verdict verdict,
                                       const v1::Doubt& why);

// Drops the axes, the channels and the loss. The verdicts, the headline, the governing story and
// the reasons for doubt stay the same, and doubts and surveys can still be added.
void summarise(v1::Assessment& assessment);

// The governing story with the verdict of the peak drift, as an alert carries it.
v1::GoverningStory governing_story(const v1::Assessment& assessment);

// Sets a building's verdict, verdict_reason, governing_event and verdict_event. `counted` are its
// events since the last reset, oldest first. `state` must already have its latest event, its
// surveyed drift and its doubts, the gravest first.
void judge_state(std::span<const v1::Event* const> counted, v1::BuildingState& state);

// The rest is for the code in this folder that builds assessments.

// The highest limit that these axes passed, or NORMAL. Doubts are left out.
v1::Verdict limit_passed(std::span<const estimators::AxisEstimate> axes, const DriftLimits& limits);

// Sets every probability and verdict from the draws. The assessment must have an axis for each of
// the estimate's. Its doubts stay, and an unreliable axis adds one.
void judge_draws(const estimators::BuildingEstimate& estimate, const DriftLimits& limits,
                 v1::Assessment& assessment);

// Sets the verdict, the governing story and the headline after the doubts or the surveys have
// changed. `peak` is what peak_verdict() gave before the change, and is never lowered.
void judge_again(v1::Verdict peak, v1::Assessment& assessment);

// Sets the probabilities and the verdict of a surveyed story whose limits are set. A survey that
// is not `consistent` cannot show that a story is normal.
void judge_lean(const estimators::survey::StoryLean& lean, double probability_threshold,
                bool consistent, v1::SurveyedStory& story);

// Sets the verdict and the governing story from the stories, of which there must be at least one.
void judge_leans(bool stories_missing, v1::SurveyedDrift& drift);

}  // namespace plumbline::server
