#include "server/runtime/deep_path.h"

#include <map>
#include <utility>

#include "base/caller.h"
#include "base/log.h"
#include "base/stage_timer.h"
#include "db/store.h"
#include "proto/messages.h"
#include "server/assess/assessment.h"
#include "server/assess/judge.h"
#include "server/assess/live_blend.h"
#include "server/assess/pricing.h"
#include "server/assess/verdict.h"
#include "server/loss/loss_message.h"
#include "server/runtime/backfill.h"
#include "server/runtime/findings.h"
#include "server/runtime/priority_pool.h"

namespace plumbline::server {
namespace {

double urgency_of(const v1::Assessment& assessment) {
  constexpr double kPerRank = 1;  // Above any drift ratio.
  return kPerRank * severity_rank(assessment.verdict()) +
         assessment.governing().peak_drift_ratio().value();
}

// Adds the estimate to the timeline when a second has passed.
bool extend_timeline(const v1::Event& event, const estimators::BuildingEstimate& estimate,
                     v1::History& history) {
  const double time_s =
      to_seconds(to_time_ns(event.assessment().end_time()) - to_time_ns(event.start_time()));
  if (!history.timeline().empty() && time_s < history.timeline().rbegin()->time_s() + 0.99) {
    return false;
  }
  v1::Moment& moment = *history.add_timeline();
  moment.set_time_s(time_s);
  for (const auto& axis : estimate) *moment.add_axes() = to_moment(axis.axis, axis.state);
  const v1::LossEstimate& loss = event.assessment().loss();
  if (loss.has_repair_cost()) *moment.mutable_repair_cost() = loss.repair_cost();
  return true;
}

}  // namespace

DeepPath::DeepPath(std::shared_ptr<const CurrentFile> file, std::shared_ptr<EventBook> book,
                   const Services& services)
    : file_(std::move(file)), book_(std::move(book)), services_(services) {}

void DeepPath::follow(const v1::Event& event, std::uint64_t estimate_number,
                      estimators::BuildingEstimate estimate, std::vector<double> frames) {
  const std::scoped_lock lock(mutex_);
  if (!live_) {
    live_ = std::make_shared<Live>();
    live_->building = file_->get();
    live_->history.set_event(event.id());
    live_->history.set_sample_rate_hz(live_->building->drift.sample_rate_hz);
    *live_->history.mutable_start_time() = event.start_time();
  }
  live_->event = event;
  live_->estimate_number = estimate_number;
  live_->fast = std::move(estimate);
  if (!live_->filter_failed && !frames.empty()) live_->backlog.push_back(std::move(frames));
  urgency_ = urgency_of(event.assessment());
  schedule_refresh();
  schedule_step();
}

void DeepPath::stop_following() {
  const std::scoped_lock lock(mutex_);
  live_.reset();
  to_assess_.reset();
}

void DeepPath::finish_events() {
  const std::scoped_lock lock(mutex_);
  schedule_step();
}

void DeepPath::search_backfill(TimeNs limit_ns) {
  const std::scoped_lock lock(mutex_);
  backfill_limit_ns_ = limit_ns;
  schedule_step();
}

void DeepPath::assess_so_far(v1::Event event, std::uint64_t estimate_number) {
  const std::scoped_lock lock(mutex_);
  to_assess_.emplace(std::move(event), estimate_number);
  schedule_step();
}

void DeepPath::apply_surveys() {
  if (book_->awaiting_surveys().empty()) return;
  const std::scoped_lock lock(mutex_);
  surveys_wanted_ = true;
  schedule_step();
}

v1::Event DeepPath::reanalyze(const BuildingFile& building, const v1::Event& event) {
  const FinalResult result = final_pass(building, book_->with_surveys(event),
                                        services_.archive.read(building.id, window_of(event)));
  if (would_hide_a_limit(result.event)) {
    throw ApiError(ErrorCode::kFailedPrecondition,
                   "the archive lacks part of the shaking, so the earlier result stands");
  }
  publish(building, result);
  book_->save();
  return result.event;
}

// The mutex is held.
void DeepPath::schedule_step() {
  step_wanted_ = true;
  if (std::exchange(step_scheduled_, true)) return;
  services_.background.post(urgency_, [self = shared_from_this()] {
    bool worked = false;
    try {
      worked = self->step();
    } catch (const std::exception& error) {
      log_error("the deep path failed: {}", error.what());
    }
    const std::scoped_lock lock(self->mutex_);
    self->step_scheduled_ = false;
    if (worked || self->step_wanted_) self->schedule_step();
  });
}

// The mutex is held.
void DeepPath::schedule_refresh() {
  if (std::exchange(refresh_scheduled_, true)) return;
  services_.prompt.post(0, [self = shared_from_this()] { self->refresh(); });
}

bool DeepPath::step() {
  std::unique_lock lock(mutex_);
  step_wanted_ = false;
  const std::shared_ptr<const BuildingFile> building = file_->get();
  if (std::optional<v1::Event> event = book_->next_awaiting_final()) {
    lock.unlock();
    finalise(*building, *std::move(event));
  } else if (to_assess_) {
    const auto [open, estimate_number] = *std::exchange(to_assess_, std::nullopt);
    lock.unlock();
    if (std::optional<FinalResult> result = try_final_pass(*building, open)) {
      result->event.clear_end_time();
      result->event.mutable_assessment()->set_provisional(true);
      if (book_->refine(result->event, estimate_number)) {
        services_.store.put_history(result->history);
      }
    }
  } else if (const std::shared_ptr<Live> live = live_; live && !live->backlog.empty()) {
    advance_filter(*live, lock);
  } else if (std::exchange(surveys_wanted_, false)) {
    lock.unlock();
    for (const std::string& id : book_->awaiting_surveys()) apply_surveys_to(*building, id);
  } else if (backfill_limit_ns_) {
    const TimeNs limit_ns = *std::exchange(backfill_limit_ns_, std::nullopt);
    lock.unlock();
    for (const TimeWindow& late : book_->backfill()) search(building, late, limit_ns);
  } else {
    return false;
  }
  return true;
}

void DeepPath::search(const std::shared_ptr<const BuildingFile>& building, TimeWindow late,
                      TimeNs limit_ns) {
  book_->begin_search(late);
  std::map<std::string, v1::Event> changed;
  for (const v1::Event& known : book_->finished_within(late)) changed.emplace(known.id(), known);
  bool postponed = book_->has_unfinished_within(late);
  for (const v1::Event& found : find_events(services_.archive, building, late, limit_ns)) {
    const TimeWindow shaking = {to_time_ns(found.trigger_time()), window_of(found).to_ns};
    const std::vector<v1::Event> same = book_->finished_within(shaking);
    if (book_->has_unfinished_within(shaking)) {
      postponed = true;
    } else if (same.empty()) {
      log_warning("{}: found in samples that arrived late", found.id());
      book_->add_past(found);
    } else {
      widen(changed.try_emplace(same.front().id(), same.front()).first->second, found);
    }
  }
  if (postponed) book_->note_backfill(late);
  for (const auto& [id, event] : changed) {
    const std::optional<FinalResult> result = try_final_pass(*building, event);
    if (result && !would_hide_a_limit(result->event)) publish(*building, *result);
  }
  book_->end_search();
  save_soon();
}

// Whether a new result has gaps in its shaking, and is milder than the one that it would replace.
bool DeepPath::would_hide_a_limit(const v1::Event& result) const {
  return result.interrupted() && severity_rank(peak_verdict(result.assessment())) <
                                     severity_rank(book_->standing_verdict(result.id()));
}

void DeepPath::advance_filter(Live& live, std::unique_lock<std::mutex>& lock) {
  // Each piece of the backlog is about a second of samples.
  constexpr std::size_t kToleratedBacklog = 4;
  static const auto timer = stage_histogram("deep_path");
  const std::vector<double> frames = std::move(live.backlog.front());
  live.backlog.pop_front();
  const bool overloaded = live.backlog.size() >= live.backlog_at_last_reduction + kToleratedBacklog;
  if (overloaded) live.backlog_at_last_reduction = live.backlog.size();
  lock.unlock();
  const BuildingFile& building = *live.building;
  const estimators::DriftOptions options = drift_options(building, book_->stiffness());
  estimators::BuildingEstimate estimate;
  try {
    const StageTimer timing(timer);
    services_.background.unattended([&] {
      if (!live.filter) live.filter.emplace(building.model, options);
      if (overloaded) live.filter->reduce_effort();
      const std::size_t sensors = building.model.sensors.size();
      for (std::size_t i = 0; i < frames.size(); i += sensors) {
        live.filter->push(std::span(frames).subspan(i, sensors));
      }
      estimate = live.filter->estimate();
    });
  } catch (const std::exception& error) {
    log_error("{}: the fast path carries on alone in this event: {}", building.id, error.what());
  }
  lock.lock();
  live.filter_failed = estimate.empty();
  if (live.filter_failed) live.backlog.clear();
  live.deep = std::move(estimate);
  if (live.backlog.empty()) schedule_refresh();
}

// Shows the newest estimates of both paths together, with their cost.
void DeepPath::refresh() {
  constexpr int kMomentsBetweenWrites = 5;
  static const auto timer = stage_histogram("live_result");
  const StageTimer timing(timer);
  std::unique_lock lock(mutex_);
  refresh_scheduled_ = false;
  const std::shared_ptr<Live> live = live_;
  if (!live) return;
  v1::Event event = live->event;
  estimators::BuildingEstimate estimate = live->fast;
  const estimators::BuildingEstimate deep = live->deep;
  const std::uint64_t estimate_number = live->estimate_number;
  lock.unlock();

  blend(deep, *live->building, estimate, event);
  add_loss(*live->building, estimate, *event.mutable_assessment());
  if (!book_->refine(event, estimate_number)) return;

  lock.lock();
  if (live == live_ && extend_timeline(event, estimate, live->history) &&
      live->history.timeline_size() % kMomentsBetweenWrites == 1) {
    services_.store.put_history(live->history);
  }
}

std::optional<FinalResult> DeepPath::try_final_pass(const BuildingFile& building,
                                                    const v1::Event& event) {
  static const auto timer = stage_histogram("final_pass");
  const StageTimer timing(timer);
  try {
    const std::vector<ingest::SampleBlock> blocks =
        services_.archive.read(building.id, window_of(event));
    const v1::Event surveyed = book_->with_surveys(event);
    FinalResult result;
    services_.background.unattended([&] { result = final_pass(building, surveyed, blocks); });
    return result;
  } catch (const std::exception& error) {
    log_error("{}: the final pass failed: {}", event.id(), error.what());
    return std::nullopt;
  }
}

void DeepPath::finalise(const BuildingFile& building, v1::Event event) {
  std::optional<FinalResult> result = try_final_pass(building, event);
  // The fast path saw samples that a failing disk may not have kept.
  const bool incomplete = result && result->event.interrupted() && !event.interrupted();
  if (!result || (incomplete && is_worse(event.assessment(), result->event.assessment()))) {
    event.mutable_assessment()->set_provisional(false);
    add_doubt(
        make_doubt(
            v1::DOUBT_KIND_LIVE_ESTIMATE_ONLY,
            "The final pass could not be run on the whole event, so this is the live estimate."),
        *event.mutable_assessment());
    result = {std::move(event), {}};
  }
  publish(building, *result);
}

// Only the cost is computed again: a survey must not change what the sensors measured.
void DeepPath::apply_surveys_to(const BuildingFile& building, const std::string& id) {
  const auto current = [&] {
    std::optional<v1::Event> event = book_->find(id);
    try {
      if (!event && !services_.store.get_event(id, event.emplace())) event.reset();
    } catch (const db::Unavailable&) {
      event.reset();  // It is tried again.
    }
    return event;
  };
  const std::optional<v1::Event> earlier = current();
  if (!earlier || earlier->assessment().provisional()) return;
  v1::Event event = book_->with_surveys(*earlier);
  v1::Assessment& assessment = *event.mutable_assessment();
  const std::optional<FinalResult> priced = try_final_pass(building, event);
  if (priced && peak_verdict(priced->event.assessment()) == peak_verdict(assessment)) {
    *assessment.mutable_loss() = priced->event.assessment().loss();
  } else if (assessment.has_loss()) {
    mark_lower_bound({"survey_not_priced",
                      "The cost leaves out the latest survey, since the event can no longer be "
                      "computed as it was. Analyse it again."},
                     *assessment.mutable_loss());
  }
  // A new analysis meanwhile must not be overwritten.
  const std::optional<v1::Event> now = current();
  if (now && now->assessment().building_version() == earlier->assessment().building_version()) {
    publish(building, {std::move(event), {}});
  }
}

void DeepPath::publish(const BuildingFile& building, const FinalResult& result) {
  const v1::Event& event = result.event;
  report_event(services_.alerts, building, event);
  if (!result.history.event().empty()) services_.store.put_history(result.history);
  services_.store.put_event(event);
  log_info("{}: final verdict {}", event.id(), verdict_word(event.assessment().verdict()));
  book_->finish(event);
  save_soon();
}

void DeepPath::save_soon() {
  if (save_scheduled_.exchange(true)) return;
  services_.saving.post(0, [self = shared_from_this()] {
    self->save_scheduled_ = false;
    self->book_->save();
  });
}

}  // namespace plumbline::server
