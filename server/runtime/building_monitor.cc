#include "server/runtime/building_monitor.h"

#include <utility>

#include "base/caller.h"
#include "base/log.h"
#include "base/stage_timer.h"
#include "base/wall_clock.h"
#include "db/store.h"
#include "server/alerts/alert_centre.h"
#include "server/assess/record_analysis.h"
#include "server/assess/verdict.h"
#include "server/runtime/backfill.h"
#include "server/runtime/findings.h"
#include "server/runtime/priority_pool.h"

namespace plumbline::server {
namespace {

using ingest::SampleBlock;

// A restart replays this much before the checkpoint: the detector's memory and a pre-event buffer.
constexpr TimeNs kWarmUpNs = 90 * kSecondNs;
constexpr TimeNs kCheckpointIntervalNs = 60 * kSecondNs;
// Until then an event whose samples have stopped stays open, for a link that comes back to fill in.
constexpr auto kLongestWaitForSamples = std::chrono::hours(1);

std::size_t count_samples(const std::vector<SampleBlock>& blocks) {
  std::size_t count = 0;
  for (const SampleBlock& block : blocks) count += block.values.size();
  return count;
}

}  // namespace

BuildingMonitor::BuildingMonitor(std::shared_ptr<const BuildingFile> building,
                                 const Services& services)
    : services_(services),
      file_(std::make_shared<CurrentFile>(building)),
      book_(std::make_shared<EventBook>(
          services.checkpoints / (building->id + ".checkpoint"),
          [&services, file = file_](const v1::Event& event) {
            report_event(services.alerts, *file->get(), event);
            services.store.put_event(event);
          },
          [&services](bool with_results) {
            return services.alerts.sync() && (!with_results || services.store.sync_spool());
          })),
      deep_(std::make_shared<DeepPath>(file_, book_, services)),
      building_(std::move(building)),
      motion_(services.feed) {}

void BuildingMonitor::recover() {
  const std::scoped_lock lock(mutex_);
  if (!recovered_) recover_locked();
}

void BuildingMonitor::replace(std::shared_ptr<const BuildingFile> building) {
  const std::scoped_lock lock(mutex_);
  next_building_ = std::move(building);
  take_next_file();
}

void BuildingMonitor::take_next_file() {
  if (!next_building_ || (path_ && path_->shaking())) return;
  if (stream_start_ns_) book_->advance_stream(position());
  building_ = std::exchange(next_building_, nullptr);
  file_->set(building_);
  recover_locked();
}

void BuildingMonitor::recover_locked() {
  recovered_ = true;
  event_verdict_.reset();
  motion_.clear();
  path_.reset();
  last_sample_ns_ = services_.archive.end_ns(building_->id);
  run_fast_path({}, false);
  const std::optional<state::StreamPosition> stream = book_->stream();
  if (stream && path_) {
    stream_start_ns_ = stream->start_ns();
    path_->resume(stream->settled_ns(), stream->shaking());
    try {
      // An archive that cannot be read seems to hold nothing, and says why only when it is read.
      replay_archive(services_.archive, building_->id,
                     {std::max(stream->start_ns(), stream->settled_ns() - kWarmUpNs),
                      last_sample_ns_.value_or(stream->settled_ns() + 1)},
                     [this](const auto& packet) { run_fast_path(packet, false); });
    } catch (const std::runtime_error& error) {
      book_->note_unread_samples(error.what());
      deep_->save_soon();
    }
  }
  report_lost_past(services_.alerts, *building_, book_->lost_past());
  // The checkpoint has each span's start, but not how far it had grown.
  constexpr TimeNs kLongestUnsavedBackfillNs = 3600 * kSecondNs;
  for (const TimeWindow& late : book_->backfill()) {
    book_->note_backfill({late.from_ns, late.to_ns + kLongestUnsavedBackfillNs});
  }
  deep_->finish_events();
}

void BuildingMonitor::ingest(std::vector<SampleBlock> blocks, bool end_of_record, Stored stored) {
  static const auto fast_timer = stage_histogram("fast_path");
  static const auto stored_timer = stage_histogram("acknowledgement");
  auto until_stored = std::make_shared<StageTimer>(stored_timer);
  const StageTimer timing(fast_timer);
  const std::scoped_lock lock(mutex_);
  if (!recovered_) recover_locked();
  const std::string& id = building_->id;

  // More samples of an event that has ended must not start it again.
  const TimeWindow extent = extent_of(blocks);
  const bool all_late = !blocks.empty() && extent.to_ns <= last_sample_ns_ && book_->covers(extent);
  const bool may_open = !stream_start_ns_ && !blocks.empty() && !all_late;
  // A restart must know of a stream before the archive holds any of it: what the archive holds is
  // not monitored when it is sent again.
  if (may_open &&
      (extent.from_ns >= last_sample_ns_ || services_.archive.read(id, extent).empty())) {
    open_stream(extent.from_ns);
  }
  const std::size_t offered = count_samples(blocks);
  const auto failure = std::make_shared<std::optional<std::string>>();
  const std::vector<SampleBlock> fresh = services_.archive.append(
      id, std::move(blocks), [failure](const auto& reason) { *failure = reason; });
  if (may_open && !stream_start_ns_ && !fresh.empty()) open_stream(extent_of(fresh).from_ns);
  const Receipt receipt = {offered - count_samples(fresh), note_arrivals(fresh, all_late)};

  has_new_frames_ = false;
  motion_.begin(*building_);
  run_fast_path(all_late ? std::span<const SampleBlock>() : fresh, end_of_record);
  motion_.end();
  if (has_new_frames_) note_progress();
  check_health();
  commit(end_of_record, [receipt, failure, stored = std::move(stored),
                         until_stored = std::move(until_stored)] { stored(receipt, *failure); });
}

// Moves the checkpoint on where that is due: behind the archive, and before `then` tells the client
// of either.
void BuildingMonitor::commit(bool end_of_record, std::function<void()> then) {
  // Time runs backwards once a digitizer's wrong clock has been put right. At a record's end the
  // fast path has forgotten its time.
  if (!end_of_record && stream_start_ns_ && saved_ns_ &&
      position().settled_ns() < *saved_ns_ - kWarmUpNs) {
    open_stream(position().settled_ns());
    last_sample_ns_ = stream_start_ns_;
  }
  const std::optional<state::StreamPosition> reached =
      stream_start_ns_ ? std::optional(position()) : std::nullopt;
  const TimeNs settled_ns = reached ? reached->settled_ns() : 0;
  const bool due = end_of_record || !saved_ns_ || settled_ns - *saved_ns_ >= kCheckpointIntervalNs;
  if (due) saved_ns_ = settled_ns;
  if (end_of_record) stream_start_ns_.reset();
  services_.archive.append(building_->id, {},
                           [book = book_, deep = deep_, end_of_record, due, reached,
                            then = std::move(then)](const auto& /*failure*/) {
                             if (due) {
                               if (reached) book->advance_stream(*reached);
                               if (reached && end_of_record) book->end_stream(reached->start_ns());
                               book->save();
                               deep->finish_events();
                             }
                             then();
                           });
}

void BuildingMonitor::open_stream(TimeNs start_ns) {
  stream_start_ns_ = start_ns;
  saved_ns_ = start_ns;
  book_->begin_stream(start_ns);
  services_.archive.precede([book = book_] {
    book->save();
    return book->refusal();
  });
}

// A stream is open.
state::StreamPosition BuildingMonitor::position() const {
  state::StreamPosition position;
  position.set_start_ns(*stream_start_ns_);
  position.set_settled_ns(
      (path_ ? path_->closed_until_ns() : saved_ns_).value_or(*stream_start_ns_));
  position.set_shaking(path_ && path_->shaking());
  return position;
}

// Returns how many of the samples are too late for the fast path.
std::size_t BuildingMonitor::note_arrivals(const std::vector<SampleBlock>& blocks, bool all_late) {
  const TimeNs now_ns = wall_clock_ns();
  const std::optional<TimeNs> reached_ns = path_ ? path_->judged_ns() : std::nullopt;
  std::size_t late = 0;
  for (const SampleBlock& block : blocks) {
    const TimeNs end_ns = block.end_ns();
    latency_s_[block.channel] = to_seconds(now_ns - end_ns);
    last_sample_ns_ = std::max(last_sample_ns_.value_or(end_ns), end_ns);
    const TimeNs late_until_ns =
        all_late ? end_ns : std::min(end_ns, reached_ns.value_or(block.start_ns));
    // Less than a frame is only the jitter of time stamps.
    if (to_seconds(late_until_ns - block.start_ns) * building_->drift.sample_rate_hz < 1) {
      continue;
    }
    late += ingest::slice(block, block.start_ns, late_until_ns).values.size();
    if (book_->note_backfill({block.start_ns, late_until_ns})) saved_ns_.reset();
    last_late_arrival_ = Clock::now();
  }
  return late;
}

void BuildingMonitor::note_progress() {
  last_arrival_ = Clock::now();
  if (std::exchange(ever_arrived_, true) && !silent_) return;
  silent_ = false;
  report_silence(services_.alerts, *building_, std::nullopt);
}

// Once late samples pause, and each minute while they keep coming.
void BuildingMonitor::check_backfill() {
  const Clock::time_point now = Clock::now();
  if (book_->backfill().empty()) last_backfill_search_ = now;
  const auto waited = now - last_backfill_search_;
  constexpr auto kPause = std::chrono::seconds(2);
  if (waited < (now - last_late_arrival_ > kPause ? kPause : std::chrono::seconds(60))) return;
  last_backfill_search_ = now;
  const std::optional<TimeNs> settled_ns = path_ ? path_->closed_until_ns() : std::nullopt;
  deep_->search_backfill(settled_ns.value_or(last_sample_ns_.value_or(0)));
}

// A fault in the estimator costs this building's open event, and nothing else.
void BuildingMonitor::run_fast_path(std::span<const SampleBlock> blocks, bool finish) {
  try {
    if (!path_) {
      path_.emplace(building_, book_->stiffness(), static_cast<FastPathObserver&>(*this));
      health_revision_ = 0;
    }
    if (!blocks.empty()) path_->push(blocks);
    if (finish) path_->finish();
  } catch (const std::exception& error) {
    if (!failure_) log_error("{}: the estimator failed: {}", building_->id, error.what());
    failure_ = fmt::format("The estimator failed: {}", error.what());
    report_estimator(services_.alerts, *building_, failure_);
    if (path_ && path_->shaking()) on_event_end(path_->event_if_cut_off());
    path_.reset();
  }
}

void BuildingMonitor::on_frame(TimeNs time_ns, std::span<const double> acceleration,
                               const estimators::FastDrift& drift) {
  has_new_frames_ = true;
  motion_.add(time_ns, acceleration, drift);
}

void BuildingMonitor::on_estimate(const v1::Event& event,
                                  const estimators::BuildingEstimate& estimate,
                                  std::span<const double> frames) {
  const v1::Verdict verdict = event.assessment().verdict();
  ++estimate_number_;
  if (!event_verdict_ || severity_rank(verdict) > severity_rank(*event_verdict_)) {
    book_->open(event, estimate_number_);
    if (!event_verdict_) {
      log_info("{}: shaking began", event.id());
      saved_ns_.reset();
    }
    event_verdict_ = verdict;
    services_.prompt.post(1, [self = shared_from_this()] { self->announce_state(false); });
  }
  deep_->follow(event, estimate_number_, estimate, {frames.begin(), frames.end()});
}

void BuildingMonitor::on_event_end(const v1::Event& event) {
  deep_->stop_following();
  book_->close(event);
  event_verdict_.reset();
  saved_ns_.reset();
}

void BuildingMonitor::check_health() {
  if (!path_ || path_->conditioner().health_revision() == health_revision_) return;
  health_revision_ = path_->conditioner().health_revision();
  for (const ingest::ChannelHealth& channel : path_->conditioner().health()) {
    report_channel(services_.alerts, *building_, channel);
  }
  services_.store.put_health(state_locked());
}

void BuildingMonitor::check_silence() {
  const auto silence = Clock::now() - last_arrival_;
  // Silence after the end of a record is no fault, and sensors get longer to begin.
  constexpr int kPatienceAtStart = 10;
  if (!stream_start_ns_ && (ever_arrived_ || silence < kPatienceAtStart * services_.stale_after)) {
    return;
  }
  if (silence < services_.stale_after) return;
  const bool shaking = path_ && path_->shaking();
  if (!std::exchange(silent_, true)) {
    report_silence(services_.alerts, *building_,
                   fmt::format("No new samples have arrived for {:.0f} s{}.",
                               std::chrono::duration<double>(silence).count(),
                               shaking ? ", and the building was shaking" : ""));
    if (shaking) deep_->assess_so_far(path_->event_if_cut_off(), ++estimate_number_);
  }
  if (shaking && silence > kLongestWaitForSamples) {
    path_->abandon_event();
    deep_->finish_events();
  }
}

void BuildingMonitor::tick() {
  constexpr std::uint64_t kTicksBetweenStates = 10;
  constexpr std::uint64_t kTicksBetweenHealthRows = 600;
  std::unique_lock lock(mutex_);
  if (!recovered_) return;
  take_next_file();
  const bool was_silent = silent_;
  check_silence();
  check_backfill();
  if (book_->refusal()) deep_->save_soon();
  if (path_ && failure_ && path_->time_ns()) {
    failure_.reset();
    report_estimator(services_.alerts, *building_, std::nullopt);
  }
  // Buildings take turns, so that these chores never fall due together.
  const std::uint64_t turn = ++ticks_ + std::hash<std::string>()(building_->id) % 1'000'000;
  if (turn % kTicksBetweenStates == 0) deep_->apply_surveys();
  if (turn % kTicksBetweenHealthRows == 0 && ever_arrived_)
    services_.store.put_health(state_locked());
  const bool due = turn % kTicksBetweenStates == 0 || silent_ != was_silent;
  lock.unlock();
  announce_state(due);
}

void BuildingMonitor::add_survey(const v1::Survey& survey, const v1::SurveySource& source) {
  if (survey.counted())
    report_lean(services_.alerts, *building(), survey, book_->add_survey(survey));
  services_.store.put(source);
  services_.store.put(survey);
  announce_state(false);
  if (!services_.alerts.sync() || !services_.store.sync() || !book_->save()) {
    throw ApiError(ErrorCode::kUnavailable,
                   "the survey counts, but could not be written to disk; send it again later");
  }
}

void BuildingMonitor::reset() {
  book_->reset();
  report_lost_past(services_.alerts, *building(), std::nullopt);
  if (!book_->save()) {
    throw ApiError(ErrorCode::kUnavailable,
                   "the reset holds, but could not be written to disk; repeat it after a restart");
  }
  announce_state(true);
}

}  // namespace plumbline::server
