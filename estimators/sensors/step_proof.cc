#include "estimators/sensors/step_proof.h"

#include <algorithm>
#include <cmath>

namespace plumbline::estimators {
namespace {

// A span that bends further than this, in the slow motion's band, is likelier to have yielded than
// its sensor to have slid.
constexpr double kElasticDriftRatio = 0.0015;

bool has_yielded(std::span<const Span> spans) {
  return std::ranges::any_of(
      spans, [](const Span& span) { return span.fit.elastic_drift_ratio > kElasticDriftRatio; });
}

// Whether the others would show any damage without this sensor. They do if it lies between two of
// them. Live, three below it are enough too, while the building is still elastic: the top stories
// seldom fail first, and the finding is reviewed.
bool can_be_spared(const FaultTrials& trials, std::span<const Span> spans, std::size_t sensor,
                   bool is_live) {
  const auto is_top_of_four = [&](const SensorLine& line) {
    return line.sensors.size() > 3 && line.sensors.back().sensor == sensor;
  };
  return is_between_others(trials.lines(), sensor) ||
         (is_live && std::ranges::any_of(trials.lines(), is_top_of_four) && !has_yielded(spans));
}

bool may_have_stepped(const FaultTrials& trials, std::span<const Span> spans, std::size_t sensor,
                      bool is_live) {
  const double misfit = largest_at(spans, sensor, &SpanFit::worst_misfit);
  const double drift = largest_at(spans, sensor, &SpanFit::unexplained_drift_ratio);
  if (is_live && can_be_spared(trials, spans, sensor, is_live)) {
    return misfit > kSuspectLatestMisfit && (!is_young(trials) || drift > kLeastDriftRatio / 3);
  }
  // With no third sensor to bear it out, a step cannot be told from damage until later.
  if (is_live && spans.size() == trials.lines().size()) return false;
  // Yielding that has just begun is a slight misfit too.
  const double caution = !is_live ? 1 : (is_young(trials) ? 4 : 2);
  return misfit > caution * kSuspectWorstMisfit && drift > kLeastDriftRatio;
}

// The load on the span beside an end sensor while the step moved that sensor, as a share of its
// peak. It is positive if it pushed the way that the step went, as it does when a story yields.
double load_behind(const FaultTrial& step, const FaultTrials& trials, std::span<const Span> spans) {
  const std::size_t sensor = step.fault.sensor;
  const Span& span = *std::ranges::find_if(spans, [&](const Span& s) { return s.ends_at(sensor); });
  const LineSensor& member = span.line->sensors[span.index + (span.upper() == sensor ? 1 : 0)];
  const double sign = (span.upper() == sensor ? 1 : -1) * member.sign * step.step_size;
  const std::vector<float>& shape = trials.unit_step(step.fault.kind).velocity_m_per_s;
  const auto first = static_cast<std::size_t>(step.fault.from_s / trials.motion().step_s());
  double work = 0, travel = 0, peak = 0;
  for (std::size_t k = 0; k < span.fit.shear.size(); ++k) {
    peak = std::fmax(peak, std::abs(span.fit.shear[k]));
    if (k < first || k - first >= std::min(shape.size(), 2 * trials.motion().period_steps()))
      continue;
    const double weight = std::pow(std::max(shape[k - first], 0.0F), 2);
    work += weight * span.fit.shear[k];
    travel += weight;
  }
  return std::copysign(1, sign) * work / (travel * peak);
}

// Damage also leaves a floor displaced and a little tilted, and looks like any step as it begins.
// But it moves all the floors above as well, and it takes a load that pushes the same way.
enum class Proof { kNone, kSensorOrDamage, kSensor };
Proof proof_of_step(const FaultTrial& step, const FaultTrials& trials, bool is_live) {
  constexpr double kMostResidualLeft = 0.2;
  if (!(step.after.residual_m2_per_s2 < kMostResidualLeft * step.before.residual_m2_per_s2)) {
    return Proof::kNone;
  }
  FaultTrials without = trials;  // So that the step itself does not pass for drift or load.
  without.apply(step);
  const std::vector<Span> spans = fit_spans(without);
  const double elastic = largest_at(spans, step.fault.sensor, &SpanFit::elastic_drift_ratio);
  if (step.fault.kind == FaultKind::kTilted && std::abs(step.fault.angle_rad) < elastic) {
    return Proof::kNone;
  }
  if (can_be_spared(trials, spans, step.fault.sensor, is_live)) return Proof::kSensor;
  constexpr double kCollapseMisfit = 0.5;
  if (step.fault.kind == FaultKind::kTilted && step.after.worst_misfit > kCollapseMisfit) {
    return Proof::kNone;
  }
  // No floor goes on moving away from the next, as it would after a step in velocity or a tilt.
  constexpr double kLongestYieldingPeriods = 3;  // A failing building sways that much slower.
  const double seen_s = trials.motion().length_s() - step.fault.from_s;
  if (step.fault.kind != FaultKind::kSlipped &&
      seen_s > kLongestYieldingPeriods * trials.motion().period_s()) {
    return Proof::kSensor;
  }
  constexpr double kLeastYieldingLoad = 0.15;
  constexpr double kFarthestSlipM = 0.05;
  const bool is_slip = step.fault.kind == FaultKind::kSlipped;
  if (has_yielded(spans) || (is_slip && std::abs(step.step_size) > kFarthestSlipM)) {
    return Proof::kNone;
  }
  if (load_behind(step, without, spans) < kLeastYieldingLoad) return Proof::kSensor;
  return is_live ? Proof::kNone : Proof::kSensorOrDamage;
}

}  // namespace

std::vector<FaultTrial> proven_steps(FaultTrials& trials, std::span<const Span> spans,
                                     std::size_t sensor, bool is_live) {
  if (!may_have_stepped(trials, spans, sensor, is_live)) return {};
  std::vector<FaultTrial> proven;
  for (FaultTrial& step : trials.try_steps(sensor)) {
    const Proof proof = proof_of_step(step, trials, is_live);
    if (proof == Proof::kSensorOrDamage) step.fault.remedy = Remedy::kKept;
    if (proof != Proof::kNone) proven.push_back(std::move(step));
  }
  return proven;
}

}  // namespace plumbline::estimators
