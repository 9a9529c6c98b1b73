#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "estimators/drift/building_drift.h"
#include "server/runtime/current_file.h"
#include "server/runtime/event_book.h"
#include "server/runtime/services.h"

namespace plumbline::server {

// All of one building's work that the fast path must not wait for: the thorough estimate and the
// cost during an event, and the final pass after it. One piece runs at a time, and the buildings
// nearest to their limits go first.
class DeepPath : public std::enable_shared_from_this<DeepPath> {
 public:
  DeepPath(std::shared_ptr<const CurrentFile> file, std::shared_ptr<EventBook> book,
           const Services& services);

  // As FastPathObserver::on_estimate gives them.
  void follow(const v1::Event& event, std::uint64_t estimate_number,
              estimators::BuildingEstimate estimate, std::vector<double> frames);
  void stop_following();

  // Runs the final pass on each event that awaits it in the book.
  void finish_events();
  // Looks through the book's backfill, up to `limit_ns`. Events that it adds to get the final pass
  // again, and those that only it shows are new ones.
  void search_backfill(TimeNs limit_ns);
  // Runs the final pass on an event whose samples have stopped. The result stays provisional.
  void assess_so_far(v1::Event event, std::uint64_t estimate_number);

  // Gives finished events the verdict and the cost that follow from their surveys.
  void apply_surveys();

  // Has the book saved on a thread of its own, so that a slow disk holds up no final result.
  void save_soon();

  // Runs the final pass again on the caller's thread, with `building`. Throws what the final pass
  // throws.
  v1::Event reanalyze(const BuildingFile& building, const v1::Event& event);

 private:
  // One event as it happens. The mutex guards all but `filter`, which only step() touches.
  struct Live {
    std::shared_ptr<const BuildingFile> building;
    v1::Event event;
    std::uint64_t estimate_number = 0;
    estimators::BuildingEstimate fast;
    estimators::BuildingEstimate deep;
    std::deque<std::vector<double>> backlog;
    std::size_t backlog_at_last_reduction = 0;
    std::optional<estimators::DeepDrift> filter;
    bool filter_failed = false;
    v1::History history;
  };

  void schedule_step();
  void schedule_refresh();
  // Does the most pressing piece of work, and returns whether there was any.
  bool step();
  void advance_filter(Live& live, std::unique_lock<std::mutex>& lock);
  void refresh();
  void search(const std::shared_ptr<const BuildingFile>& building, TimeWindow late,
              TimeNs limit_ns);
  bool would_hide_a_limit(const v1::Event& result) const;
  std::optional<FinalResult> try_final_pass(const BuildingFile& building, const v1::Event& event);
  void finalise(const BuildingFile& building, v1::Event event);
  void apply_surveys_to(const BuildingFile& building, const std::string& id);
  void publish(const BuildingFile& building, const FinalResult& result);

  std::shared_ptr<const CurrentFile> file_;
  std::shared_ptr<EventBook> book_;
  std::atomic<bool> save_scheduled_ = false;
  Services services_;
  std::mutex mutex_;
  std::shared_ptr<Live> live_;
  std::optional<TimeNs> backfill_limit_ns_;
  std::optional<std::pair<v1::Event, std::uint64_t>> to_assess_;
  bool surveys_wanted_ = false;
  double urgency_ = 0;
  bool step_scheduled_ = false;
  bool step_wanted_ = false;
  bool refresh_scheduled_ = false;
};

}  // namespace plumbline::server
