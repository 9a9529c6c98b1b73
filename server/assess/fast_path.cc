#include "server/assess/fast_path.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/crc32c.h"
#include "estimators/loss/distributions.h"
#include "estimators/sensors/allowances.h"
#include "proto/messages.h"
#include "server/assess/assessment.h"
#include "server/assess/checked_assessment.h"
#include "server/assess/judge.h"
#include "server/assess/judge_parts.h"
#include "server/assess/notices.h"
#include "server/assess/part_assessment.h"
#include "server/assess/sensor_faults.h"
#include "server/assess/verdict.h"
#include "server/assess/weakened_limits.h"
#include "server/assess/wind_spell.h"

namespace plumbline::server {
namespace {

// Enough for a probability good to about 0.02.
constexpr int kLiveDraws = 400;
// The ring holds the pre-event buffer and the time that confirming an event takes.
constexpr double kConfirmationAllowanceS = 5;
// How long an alarm may wait for the samples that would show a spoilt sensor.
constexpr TimeNs kLongestWaitNs = kSecondNs * 3 / 4;

std::string event_id(const std::string& building, TimeNs trigger_ns) {
  return building + "-" + compact_time(trigger_ns);
}

// One earthquake reaches all buildings together. Each makes its routine estimate at a different
// point in the second, so that these estimates do not all run at once and delay an alert.
TimeNs next_turn_ns(const std::string& building, TimeNs time_ns) {
  const TimeNs wait_ns = (crc32c(building) - time_ns % kSecondNs + kSecondNs) % kSecondNs;
  return time_ns + (wait_ns > 0 ? wait_ns : kSecondNs);
}

}  // namespace

FastPath::FastPath(std::shared_ptr<const BuildingFile> building, Stiffness stiffness,
                   FastPathObserver& observer)
    : building_(std::move(building)),
      observer_(observer),
      sensors_(building_->model.sensors.size()),
      period_ns_(to_ns(1 / building_->conditioning.sample_rate_hz)),
      stiffness_(std::move(stiffness)),
      conditioner_(building_->conditioning,
                   [this](TimeNs time_ns, std::span<const double> frame) { take(time_ns, frame); }),
      detector_(*building_),
      recent_(
          building_->conditioning.channels.size(),
          static_cast<std::size_t>((building_->detection.pre_event_s + kConfirmationAllowanceS) *
                                   building_->conditioning.sample_rate_hz)),
      live_sensors_(*building_) {
  restart_estimator();
}

FastPath::~FastPath() = default;

void FastPath::finish() {
  conditioner_.finish();
  if (event_) {
    publish_estimate();
    *event_->mutable_end_time() = to_timestamp(*time_ns_);
    end_event(*event_);
  }
  detector_ = EventDetector(*building_);
  time_ns_.reset();
  outage_.reset();
  resumed_at_ns_.reset();
}

void FastPath::set_stiffness(Stiffness stiffness) {
  const auto bytes = &v1::AxisStiffness::SerializeAsString;
  next_stiffness_.reset();
  if (!std::ranges::equal(stiffness, stiffness_, {}, bytes, bytes)) {
    next_stiffness_ = std::move(stiffness);
  }
}

void FastPath::resume(TimeNs closed_until_ns, bool shaking) {
  resumed_at_ns_ = closed_until_ns;
  if (shaking) expected_trigger_ns_ = closed_until_ns;
}

std::optional<TimeNs> FastPath::closed_until_ns() const {
  if (event_) return to_time_ns(event_->trigger_time());
  return detector_.trigger_ns() ? detector_.trigger_ns() : time_ns_;
}

v1::Event FastPath::event_if_cut_off() const {
  v1::Event event = event_.value();
  const TimeNs end_ns = *time_ns_ + to_ns(building_->detection.post_event_s);
  *event.mutable_end_time() = to_timestamp(end_ns);
  if (detector_.still_strong() && !event.interrupted()) mark_interrupted(event);
  return event;
}

void FastPath::abandon_event() {
  publish_estimate();
  end_event(event_if_cut_off());
  detector_.cancel();
}

bool FastPath::can_judge() const {
  const std::vector<ingest::ChannelHealth> health = conditioner_.health();
  const auto misleads_now = [](const ingest::ChannelHealth& channel) {
    return std::ranges::any_of(channel.faults, [&](const ingest::FaultRecord& record) {
      return record.active && misleads(channel, record.fault);
    });
  };
  return std::ranges::none_of(std::span(health).first(sensors_), misleads_now) &&
         std::ranges::all_of(drift_->estimate(1), &estimators::AxisEstimate::reliable);
}

void FastPath::take(TimeNs time_ns, std::span<const double> acceleration) {
  if (const auto end_ns = std::exchange(earlier_end_ns_, std::nullopt);
      end_ns && time_ns - kSecondNs / 2 > *end_ns) {
    outage_ = {*end_ns, time_ns};
  }
  const TimeNs gap_ns = time_ns - time_ns_.value_or(time_ns);
  if (time_ns_ && (gap_ns < -period_ns_ || gap_ns > to_ns(building_->detection.post_event_s))) {
    if (event_) abandon_event();
    outage_ = {*time_ns_, time_ns};
    if (gap_ns < 0) resumed_at_ns_.reset();
    detector_ = EventDetector(*building_);
    time_ns_.reset();
  }
  if (!time_ns_ && recent_.size() > 0) {
    recent_.clear();
    live_sensors_ = LiveSensors(*building_);
    restart_estimator();
  }
  while (time_ns_ && time_ns - *time_ns_ > period_ns_ / 2) {
    step(*time_ns_, std::vector(acceleration.size(), std::nan("")));
  }
  step(time_ns, acceleration);
}

void FastPath::step(TimeNs time_ns, std::span<const double> acceleration) {
  const std::span<const double> frame = acceleration.first(sensors_);
  EventDetector::Change change = detector_.push(time_ns, frame);
  if (resumed_at_ns_ && detector_.trigger_ns().value_or(time_ns) < *resumed_at_ns_) {
    detector_.cancel();
    change = EventDetector::Change::kAtRest;
  }
  switch (change) {
    case EventDetector::Change::kAtRest:
      if (next_stiffness_) restart_estimator();
      reset_peaks();
      break;
    case EventDetector::Change::kBegan:
      begin_event();
      break;
    case EventDetector::Change::kEnded:
      publish_estimate();
      *event_->mutable_end_time() = to_timestamp(time_ns);
      end_event(*event_);
      break;
    case EventDetector::Change::kNone:
      break;
  }
  recent_.push(acceleration);
  live_sensors_.push(frame);
  mended_.assign(acceleration.begin(), acceleration.end());
  live_sensors_.mend(mended_);
  // Only an event that can still get worse needs to know at each sample whether a peak grew.
  const bool can_worsen = event_ && event_->assessment().verdict() != v1::VERDICT_CRITICAL;
  const bool grew = can_worsen && drift_->push(std::span(mended_).first(sensors_));
  if (!can_worsen) drift_->follow(std::span(mended_).first(sensors_));
  const bool parts_grew = parts_ && parts_->push(mended_, acceleration, *drift_);
  time_ns_ = time_ns + period_ns_;
  observer_.on_frame(time_ns, acceleration, *drift_);
  if (!event_) return;
  unsent_frames_.insert(unsent_frames_.end(), frame.begin(), frame.end());
  if (*time_ns_ >= next_estimate_ns_) {
    publish(drift_->estimate(kLiveDraws), /*may_wait=*/!alarm_waits_);
  } else if (parts_grew) {
    publish_if_parts_worse();
  } else if (grew && !alarm_waits_ && may_have_worsened()) {
    publish_if_worse();
  }
}

// Makes new estimators, and feeds them the recent frames so that their filters have settled.
void FastPath::restart_estimator() {
  if (next_stiffness_ && !event_) stiffness_ = *std::exchange(next_stiffness_, std::nullopt);
  drift_.emplace(building_->model, drift_options(*building_, stiffness_));
  if (building_->parts) parts_ = std::make_unique<PartWatch>(*building_);
  std::vector<double> frame(building_->conditioning.channels.size());
  for (std::size_t i = 0; i < recent_.size(); ++i) {
    std::ranges::copy(recent_[i], frame.begin());
    mended_ = frame;
    live_sensors_.mend(mended_);
    drift_->follow(std::span(mended_).first(sensors_));
    if (parts_) parts_->push(mended_, frame, *drift_);
  }
}

void FastPath::begin_event() {
  constexpr TimeNs kSameTriggerNs = 10 * kSecondNs;
  TimeNs trigger_ns = *detector_.trigger_ns();
  if (expected_trigger_ns_ && std::abs(*expected_trigger_ns_ - trigger_ns) <= kSameTriggerNs) {
    trigger_ns = *std::exchange(expected_trigger_ns_, std::nullopt);
  }
  const TimeNs wanted_ns = *time_ns_ - trigger_ns + to_ns(building_->detection.pre_event_s);
  const auto wanted = static_cast<std::size_t>(std::max<TimeNs>(wanted_ns / period_ns_, 0));
  const std::size_t held = std::min(wanted, recent_.size());
  for (std::size_t i = recent_.size() - held; i < recent_.size(); ++i) {
    unsent_frames_.insert(unsent_frames_.end(), recent_[i].begin(), recent_[i].begin() + sensors_);
  }
  event_.emplace();
  event_->set_id(event_id(building_->id, trigger_ns));
  event_->set_building(building_->id);
  *event_->mutable_trigger_time() = to_timestamp(trigger_ns);
  *event_->mutable_start_time() = to_timestamp(*time_ns_ - static_cast<TimeNs>(held) * period_ns_);
  // Shaking that is there as soon as the samples are back began in the outage.
  constexpr TimeNs kAtOnceNs = 3 * kSecondNs;
  began_unseen_ = outage_ && outage_->from_ns < outage_->to_ns &&
                  std::abs(trigger_ns - outage_->to_ns) <= kAtOnceNs;
  if (began_unseen_) {
    const DetectionSettings& detection = building_->detection;
    *event_->mutable_start_time() =
        to_timestamp(std::max(outage_->from_ns - to_ns(detection.pre_event_s),
                              trigger_ns - to_ns(detection.maximum_duration_s)));
  }
  *event_->mutable_initial_stiffness() = next_stiffness_.value_or(stiffness_);
  *event_->mutable_known_faults() = known_faults_;
  publish_estimate();
}

// Runs for each sample that raises a peak, so it must be cheap. The sum of the stories' chances of
// passing the next limit is at least the chance that any did. While that sum is too small for the
// draws to reach the threshold, even with their scatter, nothing need be drawn.
bool FastPath::may_have_worsened() const {
  constexpr double kScatterDeviations = 4;
  const v1::Verdict verdict = event_->assessment().verdict();
  double expected_draws = 0;
  for (int axis = 0; axis < estimators::kAxisCount; ++axis) {
    const std::vector<double>& limits = verdict == v1::VERDICT_WARNING
                                            ? building_->limits.critical_along(axis)
                                            : building_->limits.warning_along(axis);
    const std::span<const estimators::LivePeak> peaks = drift_->peaks(axis);
    for (std::size_t i = 0; i < peaks.size(); ++i) {
      const double limit = limits[i] * limit_factor(*building_, event_->initial_stiffness(), axis,
                                                    static_cast<int>(i));
      const double deviations = std::log(peaks[i].median / limit) / peaks[i].log_deviation;
      expected_draws += kLiveDraws * estimators::normal_cdf(deviations);
    }
  }
  const double most_draws = expected_draws + kScatterDeviations * std::sqrt(expected_draws) + 1;
  return !(most_draws < kLiveDraws * building_->limits.probability_threshold);
}

// Holds the very draws that would be published against the limits, so that an estimate goes out at
// the first sample that passes a limit, and at no other.
void FastPath::publish_if_worse() {
  const estimators::BuildingEstimate estimate = drift_->estimate(kLiveDraws);
  const v1::Verdict verdict = event_->assessment().verdict();
  const DriftLimits limits = limits_in_force(*building_, *event_, live_sensors_.faults(), estimate);
  if (worse(verdict, limit_passed(estimate, limits)) != verdict) publish(estimate);
}

// This covers the stories too, which may have passed a limit at the same sample.
void FastPath::publish_if_parts_worse() {
  const estimators::BuildingEstimate estimate = drift_->estimate(kLiveDraws);
  const v1::Assessment now = assessment_of(estimate);
  const v1::Assessment& before = event_->assessment();
  if (has_worse_equipment(now, before)) {
    publish(estimate, /*may_wait=*/false);
  } else if (!alarm_waits_ && worse(before.verdict(), now.verdict()) != before.verdict()) {
    publish(estimate);
  }
}

void FastPath::reset_peaks() {
  drift_->reset_peaks();
  if (parts_) parts_->reset_peaks();
}

v1::Assessment FastPath::assessment_of(const estimators::BuildingEstimate& estimate) const {
  v1::Assessment assessment =
      assess_checked(*building_, *event_,
                     {estimate, conditioner_.health(), {live_sensors_.faults()}, first_frame_ns()},
                     {to_time_ns(event_->start_time()), *time_ns_}, /*provisional=*/true);
  if (parts_) assess_parts(*building_, estimate, parts_->motion(), assessment);
  return assessment;
}

TimeNs FastPath::first_frame_ns() const {
  return *time_ns_ - static_cast<TimeNs>(recent_.dropped() + recent_.size()) * period_ns_;
}

LiveSensors::Finding FastPath::check_sensors() {
  std::vector<ingest::ChannelHealth> health = conditioner_.health();
  for (ingest::ChannelHealth& channel : health) {
    std::erase_if(channel.faults, [](const ingest::FaultRecord& fault) { return !fault.active; });
  }
  return live_sensors_.check(
      recent_, faults_known(*building_, event_->known_faults(), health, first_frame_ns()),
      event_->began_in_wind() || event_->assessment().has_wind());
}

void FastPath::release_alarm() {
  if (alarm_waits_) publish_estimate();
}

void FastPath::publish_estimate() {
  publish(drift_->estimate(kLiveDraws), /*may_wait=*/false);
}

// No new alarm goes out before the sensors have been checked against each other.
void FastPath::publish(estimators::BuildingEstimate estimate, bool may_wait) {
  estimators::withhold_impossible_drift(estimate);
  estimators::withhold_unseen_shaking(estimate);
  v1::Assessment now = assessment_of(estimate);
  const v1::Assessment& before = event_->assessment();
  const bool alarms =
      is_limit_passed(now.verdict()) && worse(before.verdict(), now.verdict()) != before.verdict();
  const bool is_impossible = has_doubt(now, v1::DOUBT_KIND_IMPOSSIBLE_DRIFT);
  alarm_waits_ = false;
  if (alarms || is_impossible || has_worse_equipment(now, before) ||
      live_sensors_.has_new_fault()) {
    const LiveSensors::Finding finding = check_sensors();
    if (finding == LiveSensors::Finding::kChanged) {
      restart_estimator();
      estimate = drift_->estimate(kLiveDraws);
      estimators::withhold_impossible_drift(estimate);
      estimators::withhold_unseen_shaking(estimate);
      now = assessment_of(estimate);
    } else if (finding == LiveSensors::Finding::kUndecided && alarms && may_wait) {
      alarm_waits_ = true;
      next_estimate_ns_ = *time_ns_ + kLongestWaitNs;
      return;
    }
  }
  *event_->mutable_assessment() = std::move(now);
  note_wind(detector_, *event_);
  if (began_unseen_ || detector_.went_blind()) mark_interrupted(*event_);
  next_estimate_ns_ = next_turn_ns(building_->id, *time_ns_);
  observer_.on_estimate(*event_, estimate, std::exchange(unsent_frames_, {}));
}

void FastPath::end_event(const v1::Event& event) {
  observer_.on_event_end(event);
  event_.reset();
  if (!live_sensors_.faults().empty()) {
    live_sensors_.forget_faults();
    restart_estimator();
  }
  reset_peaks();
}

}  // namespace plumbline::server
