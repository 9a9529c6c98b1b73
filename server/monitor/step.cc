#include "server/monitor/step.h"

#include "server/assess/judge.h"
#include "server/monitor/turn.h"

namespace plumbline::server {
namespace {

void take(Turn& turn, Job job) {
  std::uint64_t& running = turn.state.running[job.kind()];
  if (running != job.id) return;  // It was cancelled.
  running = 0;
  std::visit([&](auto& work) { take(turn, job, work); }, job.work);
}

void take(Turn& turn, Tick /*tick*/) {
  BuildingState& state = turn.state;
  ++state.ticks;
  tick_stream(turn);
  check_conditions(turn);
  start_search(turn);
  state.commit_failed = false;  // So a disk that refuses is tried once a second.
}

void take(Turn& turn, const Failed& failed) {
  add_standing_doubt(turn, make_doubt(v1::DOUBT_KIND_STATE_LOST,
                                      "The server failed while it monitored the building (" +
                                          failed.error + "), so something may have been missed."));
}

void take(Turn& turn, Stop /*stop*/) {
  BuildingState& state = turn.state;
  state.stopping = true;
  state.commit_failed = false;
  state.unsaved = state.unsaved || state.stream.clock.has_value();
}

}  // namespace

Effects step(BuildingState& state, Input input, ingest::Now now) {
  Turn turn{state, now};
  state.stream.listener->turn = &turn;
  // After a failure only the doubt is added, or the same fault could repeat without end.
  const bool goes_on =
      !std::holds_alternative<Start>(input) && !std::holds_alternative<Failed>(input);
  std::visit([&](auto& each) { take(turn, std::move(each)); }, input);
  if (goes_on && !state.stopping) {
    start_live_jobs(turn);
    start_final(turn);
  }
  if (goes_on) start_commit(turn);
  state.stream.listener->turn = nullptr;
  return std::move(turn.effects);
}

bool has_stopped(const BuildingState& state) {
  return state.stopping && !state.committing;
}

bool takes_samples(const BuildingState& state) {
  return !state.stream.to_resume;
}

}  // namespace plumbline::server
