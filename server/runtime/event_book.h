#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <mutex>
#include <optional>
#include <vector>

#include "ingest/archive/archive.h"
#include "plumbline/state/checkpoint.pb.h"
#include "plumbline/v1/building.pb.h"
#include "plumbline/v1/survey.pb.h"
#include "server/assess/final_pass.h"

namespace plumbline::server {

// What one building's events have left behind: its standing verdict, its stiffness and the work
// still to do. It lives in memory and in a checkpoint file, so it needs no database. Safe to use
// from any thread.
class EventBook {
 public:
  // A restart does not repeat what the checkpoint calls done. So before each is written, this
  // brings the alerts to disk, and the results if there are new ones. False when the disk refuses.
  using SyncFirst = std::function<bool(bool with_results)>;

  // `shown` gets each provisional event that the book accepts, in order, and must not wait. Throws
  // for a checkpoint from a newer version.
  EventBook(std::filesystem::path checkpoint, std::function<void(const v1::Event&)> shown,
            SyncFirst sync_first = {});

  // An event goes through these in order. Estimates are numbered as the fast path makes them, and
  // refine() ignores one that has been overtaken or whose event has ended.
  void open(const v1::Event& event, std::uint64_t estimate_number);
  bool refine(const v1::Event& event, std::uint64_t estimate_number);
  void close(const v1::Event& event);
  std::optional<v1::Event> next_awaiting_final() const;
  // Also takes a new result for an event that was finished before.
  void finish(const v1::Event& event);

  // For one that the fast path missed: it skips open() and close().
  void add_past(const v1::Event& event);

  // The recently finished events that have samples in the window, without their assessments.
  std::vector<v1::Event> finished_within(TimeWindow window) const;
  bool has_unfinished_within(TimeWindow window) const;
  // Whether one event that has ended holds the whole window.
  bool covers(TimeWindow window) const;
  // The verdict by which the event's peak drift stands against the building; normal if it does not.
  v1::Verdict standing_verdict(const std::string& event) const;

  // The open, unfinished, standing or latest event of that id.
  std::optional<v1::Event> find(const std::string& id) const;
  std::optional<v1::Event> latest_since_reset() const;

  // Returns the id of the first survey in its series.
  std::string add_survey(const v1::Survey& survey);
  // The event with what surveys have measured since. Its loss is left alone.
  v1::Event with_surveys(v1::Event event) const;
  // The finished events whose results lack a survey.
  std::vector<std::string> awaiting_surveys() const;

  // Spans of samples that came too late for the fast path. note_backfill() returns whether it
  // begins a new one.
  bool note_backfill(TimeWindow window);
  std::vector<TimeWindow> backfill() const;
  // Takes a span out of backfill(), so that samples which fill it in from now on are noted anew.
  // The checkpoint keeps it until end_search(). One search runs at a time.
  void begin_search(TimeWindow searched);
  void end_search();

  Stiffness stiffness() const;
  // Events and surveys so far no longer count towards the verdict or the stiffness. Throws ApiError
  // while one is unfinished.
  void reset();

  std::optional<state::StreamPosition> stream() const;
  void begin_stream(TimeNs start_ns);
  // These do nothing once the stream has been replaced or has moved further.
  void advance_stream(const state::StreamPosition& position);
  void end_stream(TimeNs start_ns);

  // Sets the state's events, stiffness and lean, and the verdict that they give.
  void describe(v1::BuildingState& state) const;
  void note_unread_samples(const std::string& cause);
  // What to tell people until reset(), after that or once a damaged checkpoint was set aside.
  std::optional<std::string> lost_past() const;
  // Goes up whenever what describe() gives has changed.
  std::uint64_t revision() const;

  // Writes the checkpoint if it has changed. False when the disk refuses.
  bool save();
  // Why the latest save() failed, if it did.
  std::optional<std::string> refusal() const;

 private:
  // These need the mutex.
  void show(v1::Event event);
  std::vector<const v1::Event*> counted() const;

  std::filesystem::path path_;
  std::function<void(const v1::Event&)> shown_;
  SyncFirst sync_first_;
  std::mutex save_mutex_;
  mutable std::mutex mutex_;
  state::Checkpoint checkpoint_;
  bool unsaved_ = false;
  bool has_new_results_ = false;
  std::optional<std::string> refusal_;
  bool lost_its_past_ = false;
  std::optional<TimeWindow> being_searched_;
  std::optional<v1::Event> open_;
  std::uint64_t estimate_number_ = 0;
  std::uint64_t revision_ = 0;
};

}  // namespace plumbline::server
