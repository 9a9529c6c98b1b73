#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "base/caller.h"
#include "base/log.h"
#include "plumbline/v1/survey.pb.h"
#include "server/monitor/building_state.h"

// Everything that happens to a building is an input to step(), which changes the building's state
// and says what the world is to do about it. It has no thread, reads no clock and does no I/O.

namespace plumbline::server {

// Names a person's request, for the reply.
using Ticket = std::uint64_t;

// The first input.
struct Start {
  state::SavedBuilding saved;
  std::vector<FilePointer> files;  // Those of `saved` that could be read again.
  ingest::SampleSpans held;        // By the archive.
  // What was found damaged, and what that has left in doubt.
  std::optional<std::string> damage;
  std::vector<v1::Doubt> doubts;
};

// The building's file. The second input, and another whenever the file changes.
struct Describe {
  FilePointer file;  // Null when it is no longer served.
  v1::Building description;
  // The states of buildings that were this one under another id.
  std::vector<state::SavedBuilding> predecessors;
};

// Samples that the archive did not hold before.
struct Samples {
  std::vector<ingest::LayeredBlock> blocks;
  bool end_of_record = false;
  bool replayed = false;
  bool are_past = false;  // Another node had them. They are no part of the live stream.
  bool watched = false;   // Someone wants to see the motion.
};

// Once a second.
struct Tick {};

struct Committed {
  std::optional<std::string> failure;
  bool only_state_failed = false;  // The disk took all else, so the disk's own alert is not raised.
  // The alert log and the spool had the commit's outbox on disk too.
  bool outbox_passed_on = false;
};

struct AddSurvey {
  Ticket ticket = 0;
  v1::Survey survey;
  std::optional<v1::Event> event;  // The one that it follows.
};

struct Reset {
  Ticket ticket = 0;
  std::string basis;  // Empty to clear whatever stands.
  v1::Act act;        // Who, and why.
};

// A placard, a repair, or something done for an inspection.
struct Perform {
  Ticket ticket = 0;
  v1::Act act;        // As far as the person's request says. step() fills in the rest.
  std::string basis;  // For a decision.
  bool then_reset = false;
};

struct Reassess {
  Ticket ticket = 0;
  v1::Event stored;
  std::string cause;  // kReanalysis or kRepricing.
  FilePointer file;   // To use for it. Null for the newest that the state has.
};

// Asks which samples from before a time may be deleted.
struct Prune {
  TimeNs before_ns = 0;
  // The building's events in the database. Only a state with unchecked times needs them.
  std::optional<std::vector<TimeWindow>> stored_events;
};

// The server is about to exit.
struct Stop {};

// In a cluster: what this node is to do for the building from now on.
struct Assign {
  Duty duty = Duty::kAway;
  bool database_up = true;
};

// The state that the cluster has stored. It comes when the node takes the building on, and
// whenever another node has written it.
struct Follow {
  std::uint64_t version = 0;  // 0 while there is none.
  state::SavedBuilding stored;
};

// Answers a Share. One that is outdated is answered after the Follow that overtook it.
struct Shared {
  enum class Outcome { kStored, kOutdated, kFailed };
  Outcome outcome = Outcome::kFailed;
  std::uint64_t version = 0;  // Of the stored state now.
};

using Input = std::variant<Start, Describe, Samples, Tick, Job, Committed, AddSurvey, Reset,
                           Perform, Reassess, Prune, Stop, Assign, Follow, Shared>;

struct Effects {
  struct Reply {
    Ticket ticket = 0;
    std::optional<ApiError> error;
    v1::Event event;
  };
  struct Deletion {
    TimeNs before_ns = 0;
    std::vector<TimeWindow> spared;
  };
  struct LogLine {
    LogLevel level = LogLevel::kInfo;
    std::string text;
  };

  // These go out at once. Those that must not be lost are in the state's outbox too.
  std::vector<v1::Alert> findings;
  std::vector<RecordPointer> records;
  // To be written whole, and answered with Committed.
  std::optional<state::SavedBuilding> commit;
  // In a cluster. To be answered with Shared.
  std::shared_ptr<const Share> share;
  std::vector<Job::Kind> cancelled;
  std::vector<Job> jobs;
  // For the acknowledgement of Samples.
  std::size_t late_samples = 0;
  std::vector<Reply> replies;
  std::optional<Deletion> deletion;
  std::vector<v1::LiveUpdate> motion;
  bool state_changed = false;  // Watchers should be told.
  std::vector<LogLine> log;
};

Effects step(BuildingState& state, Input input, ingest::Now now);

// The building as the API shows it.
v1::BuildingState describe(const BuildingState& state, ingest::Now now);

// False while the fast path warms up, for a few seconds at most. Samples are to wait meanwhile.
bool takes_samples(const BuildingState& state);

// True once Stop has had its commit, or that has failed.
bool has_stopped(const BuildingState& state);

// False for a retired building with no verdict left to show.
bool is_listed(const BuildingState& state);

// The saved forms of times and spans.
void set_span(TimeWindow window, state::Span& span);
void set_spans(const ingest::SampleSpans& spans,
               google::protobuf::RepeatedPtrField<state::ChannelSpans>& lists);
ingest::SampleSpans to_spans(const google::protobuf::RepeatedPtrField<state::ChannelSpans>& lists);

// All that a commit would hold now.
state::SavedBuilding to_saved(const BuildingState& state);

}  // namespace plumbline::server
