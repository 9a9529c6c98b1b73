#include "server/monitor/step.h"

#include "server/assess/judge.h"
#include "server/monitor/acts.h"
#include "server/monitor/sharing.h"

namespace plumbline::server {
namespace {

void take(Context& context, Job job) {
  std::uint64_t& running = context.state.running[job.kind()];
  if (running != job.id) return;  // It was cancelled.
  running = 0;
  std::visit([&](auto& work) { take(context, job, work); }, job.work);
}

void take(Context& context, Tick /*tick*/) {
  BuildingState& state = context.state;
  ++state.ticks;
  tick_stream(context);
  check_conditions(context);
  start_search(context);
  start_sensor_check(context);
  if (is_in_cluster(state)) tick_duty(context);
  state.commit_failed = false;  // So a disk that refuses is tried once a second.
}

void take(Context& context, Stop /*stop*/) {
  BuildingState& state = context.state;
  state.stopping = true;
  state.commit_failed = false;
  state.unsaved = state.unsaved || state.stream.clock.has_value();
}

}  // namespace

Effects step(BuildingState& state, Input input, ingest::Now now) {
  Context context{state, now};
  state.stream.listener->context = &context;
  const bool is_start = std::holds_alternative<Start>(input);
  try {
    std::visit([&](auto& each) { take(context, std::move(each)); }, input);
    if (!is_start && context.effects.state_changed && leads(state)) follow_events(context);
    if (!is_start && !state.stopping) {
      start_live_jobs(context);
      start_final(context);
    }
  } catch (const std::exception& error) {
    // The effects so far still go out, since the state already counts on them.
    context.log(LogLevel::kError, state.id + ": an input failed: " + error.what());
    add_standing_doubt(
        context, make_doubt(v1::DOUBT_KIND_STATE_LOST,
                            std::string("The server failed while it monitored the building (") +
                                error.what() + "), so something may have been missed."));
  }
  if (is_in_cluster(state)) {
    leave_to_leader(context);
    if (!is_start) share(context);
  }
  if (!is_start) start_commit(context);  // The description comes first.
  state.stream.listener->context = nullptr;
  return std::move(context.effects);
}

bool has_stopped(const BuildingState& state) {
  return state.stopping && !state.committing;
}

bool takes_samples(const BuildingState& state) {
  return !state.stream.to_resume;
}

}  // namespace plumbline::server
