#include "server/assess/pricing.h"

#include <algorithm>
#include <array>

#include "server/assess/surveyed_drift.h"
#include "server/loss/loss_message.h"

namespace plumbline::server {
namespace {

// With these, the drift may be far off in either direction.
constexpr std::array kMisleading = {"wrong_units", "reversed_polarity", "identical_channels",
                                    "too_short"};

bool is_misled(const v1::Assessment& assessment) {
  // A fault that counted has left nothing normal. One on a channel that was out did not count.
  const auto is_normal = [](const auto& axis) { return axis.verdict() == v1::VERDICT_NORMAL; };
  return std::ranges::none_of(assessment.axes(), is_normal) &&
         std::ranges::any_of(kMisleading,
                             [&](const char* code) { return has_notice(assessment, code); });
}

// A surveyed lean does not rest on the sensors, and nor does what follows from it.
bool is_surveyed(const v1::LossEstimate& loss) {
  return std::ranges::any_of(loss.residual_drift(), [](const v1::AxisResidualDrift& axis) {
    return std::ranges::any_of(axis.stories(), &v1::StoryResidualDrift::measured);
  });
}

v1::LossEstimate without_figures(const v1::LossEstimate& loss) {
  v1::LossEstimate rest;
  rest.set_basis(loss.basis());
  rest.set_currency(loss.currency());
  if (loss.has_price_year()) rest.set_price_year(loss.price_year());
  if (loss.has_replacement_cost()) rest.set_replacement_cost(loss.replacement_cost());
  rest.set_note(loss.basis() == v1::LOSS_BASIS_NO_COST_DATA
                    ? loss.note()
                    : "The samples cannot be trusted, so the repair cost is unknown.");
  return rest;
}

bool may_hide_lean(const v1::SurveyedStory& story) {
  return story.averaged() &&
         (story.verdict() == v1::VERDICT_WARNING || story.verdict() == v1::VERDICT_CRITICAL);
}

}  // namespace

void qualify_loss(v1::Assessment& assessment) {
  if (!assessment.has_loss()) return;
  v1::LossEstimate& loss = *assessment.mutable_loss();
  const bool misled = is_misled(assessment);
  if (misled && assessment.verdict() == v1::VERDICT_UNKNOWN && !is_surveyed(loss)) {
    loss = without_figures(loss);
  }
  if (!loss.has_repair_cost() && !loss.has_beyond_repair_probability()) return;
  if (misled) {
    mark_lower_bound(
        {"data_in_doubt", "The samples are in doubt, so the damage may be far off either way."},
        loss);
  } else if (assessment.lower_bound() || has_notice(assessment, "live_estimate_only")) {
    mark_lower_bound({"shaking_missed",
                      "Some of the shaking may have been missed, so the damage may be greater."},
                     loss);
  } else if (std::ranges::any_of(assessment.surveyed_drift().stories(), may_hide_lean)) {
    mark_lower_bound(
        {"lean_averaged", "The survey skips a level, so one story may lean more than was priced."},
        loss);
  }
}

void add_loss(const BuildingFile& building, const estimators::BuildingEstimate& estimate,
              v1::Assessment& assessment) {
  *assessment.mutable_loss() =
      estimate_loss(building, estimate, measured_drift(assessment.surveyed_drift()));
  qualify_loss(assessment);
}

}  // namespace plumbline::server
