#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "server/assess/fast_path.h"
#include "server/runtime/deep_path.h"
#include "server/runtime/event_book.h"
#include "server/runtime/motion_buffer.h"
#include "server/runtime/services.h"

namespace plumbline::server {

// One building in the server: its samples go to the archive and through the fast path on the
// caller's thread, and what that finds goes to the alerts, the book and the deep path. Safe to use
// from any thread.
class BuildingMonitor final : public std::enable_shared_from_this<BuildingMonitor>,
                              private FastPathObserver {
 public:
  BuildingMonitor(std::shared_ptr<const BuildingFile> building, const Services& services);

  // Feeds the archive's newest samples through the fast path, to carry on where the last run
  // stopped. Ingest does this first if nobody else has.
  void recover();
  // Goes on with another version of the building's file, as soon as no event is under way.
  void replace(std::shared_ptr<const BuildingFile> building);

  struct Receipt {
    std::size_t repeated_samples = 0;
    std::size_t late_samples = 0;
  };
  using Stored = std::function<void(const Receipt&, const std::optional<std::string>& failure)>;
  // The blocks have passed ingest::validate(). `stored` is called once, in the order of the calls.
  void ingest(std::vector<ingest::SampleBlock> blocks, bool end_of_record, Stored stored);

  // Once a second: what depends on the wall clock.
  void tick();
  // Writes the checkpoint, if it has changed.
  void save() { book_->save(); }

  std::shared_ptr<const BuildingFile> building() const { return file_->get(); }
  v1::BuildingState state() const;
  void reset();
  // Stores a solved survey and, if it counts, alerts on it. Throws ApiError when the disk refuses.
  void add_survey(const v1::Survey& survey, const v1::SurveySource& source);
  const EventBook& book() const { return *book_; }
  DeepPath& deep_path() { return *deep_; }

 private:
  using Clock = std::chrono::steady_clock;

  void on_frame(TimeNs time_ns, std::span<const double> acceleration,
                const estimators::FastDrift& drift) override;
  void on_estimate(const v1::Event& event, const estimators::BuildingEstimate& estimate,
                   std::span<const double> frames) override;
  void on_event_end(const v1::Event& event) override;

  // These need the mutex.
  void recover_locked();
  void take_next_file();
  void open_stream(TimeNs start_ns);
  std::size_t note_arrivals(const std::vector<ingest::SampleBlock>& blocks, bool all_late);
  void commit(bool end_of_record, std::function<void()> then);
  void note_progress();
  void check_backfill();
  void run_fast_path(std::span<const ingest::SampleBlock> blocks, bool finish);
  state::StreamPosition position() const;
  void check_health();
  void check_silence();
  v1::BuildingState state_locked() const;

  void announce_state(bool due);

  const Services& services_;
  std::shared_ptr<CurrentFile> file_;
  std::shared_ptr<EventBook> book_;
  std::shared_ptr<DeepPath> deep_;

  mutable std::mutex mutex_;
  std::shared_ptr<const BuildingFile> building_;  // That of `file_`, without its lock.
  std::shared_ptr<const BuildingFile> next_building_;
  std::optional<FastPath> path_;
  bool recovered_ = false;
  std::optional<std::string> failure_;  // Of the estimator.
  std::optional<TimeNs> stream_start_ns_;
  std::optional<TimeNs> saved_ns_;  // Absent when the checkpoint should be written.
  std::optional<TimeNs> last_sample_ns_;

  std::uint64_t estimate_number_ = 0;
  std::optional<v1::Verdict> event_verdict_;

  // Samples count as arriving only if they bring the fast path new frames.
  bool has_new_frames_ = false;
  Clock::time_point last_arrival_ = Clock::now();
  bool ever_arrived_ = false;
  bool silent_ = false;
  std::map<std::string, double> latency_s_;
  std::uint64_t health_revision_ = 0;
  Clock::time_point last_late_arrival_;
  Clock::time_point last_backfill_search_ = Clock::now();

  MotionBuffer motion_;
  std::uint64_t announced_revision_ = 0;
  std::uint64_t ticks_ = 0;
};

}  // namespace plumbline::server
