#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/conditioning/stream_clock.h"
#include "plumbline/state/saved_building.pb.h"
#include "server/assess/fast_path.h"
#include "server/monitor/jobs.h"
#include "server/monitor/motion_buffer.h"
#include "server/monitor/sharing_state.h"

namespace plumbline::server {

struct MonitorSettings {
  double stale_after_s = 30;
  double behind_after_s = 60;
  std::string node;  // This node's name in a cluster. Empty for a single server.
};

// The event that the fast path is in.
struct LiveEvent {
  std::string id;
  TimeNs shift_ns = 0;   // The stream's time less the event's.
  TimeNs joined_ns = 0;  // From this time of the event on, its samples are this stream's.
  // The fast path numbers its estimates, so that a slow job cannot bring back an older one.
  std::uint64_t shown_number = 0;
  BlendJob newest;  // The fast path's latest estimate.
  bool needs_blending = false;
  v1::History history;
  // For the comparison with the design: the ground's spectra so far, and the frames since.
  std::shared_ptr<const RunningSpectra> spectra;
  std::vector<double> frames_after_spectra;

  // The deep path.
  std::deque<std::vector<double>> backlog;
  std::size_t backlog_at_last_reduction = 0;
  std::shared_ptr<estimators::DeepDrift> filter;  // Null while a job has it.
  estimators::BuildingEstimate deep;
  bool filter_failed = false;
};

struct Context;

// Passes what the fast path finds to the step under way.
struct PathListener final : FastPathObserver {
  void on_frame(TimeNs time_ns, std::span<const double> acceleration,
                const estimators::FastDrift& drift) override;
  void on_estimate(const v1::Event& found, const estimators::BuildingEstimate& estimate,
                   std::span<const double> frames) override;
  void on_event_end(const v1::Event& found) override;

  Context* context = nullptr;
};

// The samples that are monitored as they come.
struct LiveStream {
  std::optional<ingest::StreamClock> clock;  // Absent when no stream is open.
  std::unique_ptr<PathListener> listener = std::make_unique<PathListener>();
  std::unique_ptr<FastPath> path;
  std::optional<LiveEvent> event;
  // The fast path is in shaking that another node has judged up to this time.
  std::optional<TimeNs> repeat_until_ns;
  std::uint64_t estimate_number = 0;
  std::optional<std::string> failure;  // Of the estimator.
  std::uint64_t health_revision = 0;
  MotionBuffer motion;
  bool has_new_frames = false;
  bool is_replay = false;
  // The saved stream, until the fast path has taken it up again.
  std::optional<state::Stream> to_resume;
  TimeNs opened_ns = 0;            // When it was opened, or began to wait for that.
  std::optional<TimeNs> saved_ns;  // The stream's time at the latest commit.
};

// How the samples have been arriving. Times are the steady clock's, unless they are stamps.
struct Arrivals {
  TimeNs start_ns = 0;
  std::optional<TimeNs> frames_ns;  // When the fast path last got new frames.
  std::optional<TimeNs> newest_stamp_ns;
  double age_s = 0;  // Of that sample when it came.
  std::optional<TimeNs> off_clock_since_ns;
  std::optional<TimeNs> clock_fault_ns;
  std::map<std::string, double> latency_s;
  bool is_silent = false;
};

// Samples of one channel that followed on from each other, beside the stream.
struct Fragment {
  std::string channel;
  bool cannot_be_late = false;  // It began ahead of the stream, or long before.
  TimeNs end_ns = 0;
  double length_s = 0;
  TimeNs arrival_ns = 0;
  ingest::SampleSpans spans;  // Emptied once it is decided whether they are strays.
};

// Everything about one building. Only step() changes it.
struct BuildingState {
  BuildingState(std::string building, MonitorSettings monitor_settings)
      : id(std::move(building)), settings(std::move(monitor_settings)) {}

  std::string id;
  MonitorSettings settings;
  // What is kept in the form in which it is saved. to_saved() adds the rest.
  state::SavedBuilding saved;
  std::vector<FilePointer> files;  // As in `saved`. The newest is taken up when an event ends.
  FilePointer file;                // In use. It has no sensors when none is known.

  LiveStream stream;
  Arrivals arrivals;
  std::optional<std::string> damage;   // What the start found damaged, and could mend.
  std::map<std::string, bool> raised;  // The standing alerts that have been reported, by suffix.

  // Every sample in the archive is in `received` or in `unrecorded`. Those of `received` are in
  // `unjudged` too, unless a detector has seen them or they are in the stream.
  ingest::SampleSpans received{256};  // Few windows, since every commit holds them.
  ingest::SampleSpans unjudged;
  // The archive had these at the start, and the saved state did not. Some may be empty times.
  ingest::SampleSpans unrecorded;
  ingest::SampleSpans strays;
  std::vector<Fragment> fragments;
  TimeNs late_arrival_ns = 0;
  TimeNs search_ns = 0;
  // Searches of these have not been able to finish. Since when the first has waited, and failed.
  ingest::SampleSpans postponed;
  ingest::SampleSpans unreadable;
  TimeNs postponed_ns = 0;
  TimeNs unreadable_ns = 0;

  // For retention: the times of all events, and times that may hold events which are not among
  // those.
  ingest::Coverage event_times;
  ingest::Coverage unchecked_times;
  std::optional<TimeNs> prune_before_ns;  // Retention waits for a search of `unchecked_times`.

  struct Request {
    std::uint64_t ticket = 0;
    std::string event;
    std::string cause;
    FilePointer file;
  };
  std::deque<Request> requests;
  std::string finalising;  // The event of the final job.
  int failed_finals = 0;
  TimeNs next_final_ns = 0;
  std::array<std::uint64_t, Job::kKindCount> running{};  // The jobs' ids; 0 for none.
  std::uint64_t last_job = 0;

  // A reply that waits until what it reports has been committed.
  struct PendingReply {
    std::uint64_t ticket = 0;
    std::uint64_t commit = 0;
    v1::Event event;
  };
  std::vector<PendingReply> pending_replies;
  // The database hears of an event once a commit has it, or a crash could leave it provisional
  // there for good. By event, the commit that is awaited.
  std::map<std::string, std::uint64_t> unsaved_events;
  bool unsaved = false;
  bool committing = false;
  bool commit_failed = false;
  // Of the outbox's first entries, how many the commit under way holds.
  int findings_in_commit = 0;
  int results_in_commit = 0;
  int acts_in_commit = 0;
  // The database hears of an act once a commit has it. Of the outbox's first acts, how many it has
  // heard of, and how many it had when the commit under way began.
  int acts_stored = 0;
  int acts_stored_before_commit = 0;

  Sharing sharing;

  std::uint64_t ticks = 0;
  bool stopping = false;
};

}  // namespace plumbline::server
