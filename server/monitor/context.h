#pragma once

#include <optional>
#include <string>

#include "server/monitor/step.h"

// The parts of step(), for this folder alone.

namespace plumbline::server {

// One call of step().
struct Context {
  BuildingState& state;
  ingest::Now now;
  Effects effects;

  // Since a time of the steady clock.
  double seconds_since(TimeNs time_ns) const { return seconds_between(time_ns, now.steady_ns); }

  template <typename Work>
  void start(Work work, double urgency) {
    const Job& job =
        effects.jobs.emplace_back(Job{++state.last_job, state.id, urgency, std::move(work)});
    state.running[job.kind()] = job.id;
  }
  bool is_running(Job::Kind kind) const { return state.running[kind] != 0; }
  void cancel(Job::Kind kind) {
    if (std::exchange(state.running[kind], 0) != 0) effects.cancelled.push_back(kind);
  }

  template <typename Message>
  void store(Message record) {
    effects.records.push_back(std::make_shared<const Message>(std::move(record)));
  }
  void log(LogLevel level, std::string text) { effects.log.push_back({level, std::move(text)}); }
  // Something has changed that watchers see, and that must outlast a crash.
  void changed() { effects.state_changed = state.unsaved = true; }
};

// live_stream.cc: samples through the stream's clock and the fast path.
void take(Context& context, Samples samples);
void take(Context& context, Job& job, WarmUpJob& work);
void tick_stream(Context& context);
void resume_stream(Context& context, state::Stream stream);
// Takes up the newest file once no event is under way, or its sensors have gone silent.
void take_next_file(Context& context);
void end_stream(Context& context);
std::optional<state::Stream> saved_stream(const BuildingState& state);
// The samples of the stream that a restart would read again.
ingest::SampleSpans stream_tail(const state::Stream& stream);

// live_event.cc: the event under way, and the deep path.
void take(Context& context, Job& job, FilterJob& work);
void take(Context& context, Job& job, BlendJob& work);
void start_live_jobs(Context& context);
// Gives a new event an id of its own.
void name_event(BuildingState& state, v1::Event& event);
void map_live_event(BuildingState& state);
// Ends the live event, if there is one, as though its samples had stopped for good.
void cut_off_event(Context& context);
// Takes the fast path out of shaking that another node has judged.
void skip_repeated_event(BuildingState& state);
// Ends an open event that no fast path is in, as after a restart.
void close_event(Context& context, state::EventEntry& entry);
// Makes a provisional assessment the event's, unless that would take back a limit it has passed.
void show(Context& context, state::EventEntry& entry, v1::Event provisional);

// search.cc: samples that the fast path did not see.
void set_aside(Context& context, const ingest::SampleSpan& span);
// All that the building has received for these times, unless they are only a moment.
void set_aside_times(Context& context, TimeWindow window);
void mark_judged(Context& context, const ingest::SampleSpans& spans);
void start_search(Context& context);
void take(Context& context, Job& job, SearchJob& work);

// strays.cc: samples whose time cannot be true.
void follow_fragment(Context& context, const ingest::SampleSpan& span);
// After a restart, among the samples that the archive holds.
void find_fragments(Context& context, const ingest::SampleSpans& held);
// Returns the samples that may yet prove to be strays.
ingest::SampleSpans sort_out_strays(Context& context);

// results.cc: final results and their revisions.
void ask_for_result(Context& context, state::EventEntry& entry, std::string_view cause);
void assess_so_far(Context& context);
void start_final(Context& context);
void take(Context& context, Job& job, FinalJob& work);
void take(Context& context, Reassess request);

// sensor_watch.cc: checks of the sensors between events.
void start_sensor_check(Context& context);
void take(Context& context, Job& job, SensorJob& work);
// `file` is the one that the event was judged with.
void learn_from_event(Context& context, const v1::Event& event, const BuildingFile& file);
// Keeps what is remembered of the channels that a new file describes as before.
void match_sensors(Context& context, const BuildingFile& file);
void follow_sensor_memory(Context& context, const state::SensorMemory& memory);
void report_known_faults(Context& context);

// file_changes.cc: a new file, or none.
void take(Context& context, Describe describe);

// acts.cc and decisions.cc: what people do to a building. See also acts.h.
void take(Context& context, AddSurvey request);
void take(Context& context, const Reset& request);
void take(Context& context, Perform request);
std::string basis_of(const BuildingState& state);

// conditions.cc: the doubts about a building now, and their alerts.
void note_frames(Context& context);
void note_clock_fault(Context& context, const std::string& cause);
void add_standing_doubt(Context& context, const v1::Doubt& doubt);
void check_conditions(Context& context);
void check_health(Context& context);
// Raises or clears every fault's alert, whatever was reported before.
void report_faults_again(Context& context);
// Raises the building's alert with this suffix, or clears it when there is no cause.
void report_condition(Context& context, const std::string& suffix, v1::AlertKind kind,
                      const std::optional<std::string>& cause);

// saving.cc: the commit and its outbox.
void take(Context& context, Start start);
void take(Context& context, const Committed& committed);
void start_commit(Context& context);
// Sends the finding, and keeps it until the alert log has it on disk.
void report(Context& context, const v1::Alert& finding);
void report_standing_verdicts(Context& context);
void reply_once_saved(Context& context, Ticket ticket, v1::Event event = {});

// retention.cc: which samples may be deleted.
void take(Context& context, const Prune& prune);
void add_event_time(BuildingState& state, TimeWindow window);
void note_event_times(BuildingState& state, const v1::Event& event);
std::optional<TimeWindow> next_unchecked(const BuildingState& state);
void note_checked(Context& context, const Job& job, const SearchJob& work);

}  // namespace plumbline::server
