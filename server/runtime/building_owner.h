#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <stop_token>

#include "server/monitor/step.h"
#include "server/runtime/committer.h"
#include "server/runtime/environment.h"

namespace plumbline::server {

// The one owner of a building's state. It queues the inputs, gives them to step() one at a time,
// and carries out the effects. Safe to use from any thread.
class BuildingOwner : public std::enable_shared_from_this<BuildingOwner> {
 public:
  struct Receipt {
    std::size_t repeated_samples = 0;
    std::size_t late_samples = 0;
    std::optional<std::string> failure;  // Why the samples are not on disk.
  };
  struct Packet {
    std::vector<ingest::SampleBlock> blocks;  // They have passed ingest::validate().
    bool end_of_record = false;
    bool replayed = false;
    std::function<void(const Receipt&)> acknowledge;  // Called once, on any thread.
    bool are_past = false;                            // As in Samples.
  };

  BuildingOwner(const std::string& id, MonitorSettings settings, Environment& environment,
                Committer& committer);
  // Before anything else. The state is whole when this returns.
  void start(Start start, Describe describe);

  // These only queue. A packet for which the queue has no room is refused.
  void ingest(Packet packet);
  void post(Input input);
  void tick();
  void ask(const std::function<Input(Ticket)>& request, std::function<void(Effects::Reply)> reply);
  // Waits for the reply, and throws its error.
  v1::Event ask(const std::function<Input(Ticket)>& request);
  // For a source that cannot be told to slow down. Returns at once while the queue waits for the
  // disk.
  void wait_for_room();

  const std::string& id() const { return id_; }
  // What this node does for the building. It takes no lock.
  Duty duty() const { return duty_; }

  // Calls `look` with the state, between two steps.
  template <typename Look>
  auto read(const Look& look) const {
    const std::scoped_lock lock(state_mutex_);
    return look(std::as_const(state_));
  }
  v1::BuildingState describe() const;
  // The same for a watcher, with what a reload may have changed.
  v1::LiveUpdate describe_live() const;
  // What the building inherits under a new id. Samples that still wait, in the queue or for a
  // decision about their clock, count as unjudged.
  state::SavedBuilding saved_for_successor();

 private:
  // A packet for times that the archive holds already, and what it holds.
  struct Comparison {
    Packet packet;
    std::optional<ingest::HeldSamples> held;
    int attempts = 0;
    bool is_reading = false;
    bool is_outdated = false;  // Other samples for those times were stored during the read.
  };

  void enqueue(std::function<void()> task);
  void schedule(std::unique_lock<std::mutex> lock);
  // The rest run in turn, never two at once.
  void run_queue();
  bool take_next_packet();
  void read_for_comparison();
  void store_and_step(Packet packet, std::optional<ingest::HeldSamples> held);
  std::size_t run_step(Input input);
  void start_job(Job job);
  void prune(Effects::Deletion deletion);
  bool may_be_pruned(TimeWindow window) const;
  void announce(bool is_due);

  const std::string id_;
  Environment& environment_;
  Committer& committer_;

  std::mutex queue_mutex_;
  std::condition_variable room_;
  // Bounded by what feeds it: a tick, a job of each kind, a commit, and a request for each thread.
  std::deque<std::function<void()>> tasks_;
  std::deque<Packet> packets_;
  std::size_t queued_bytes_ = 0;  // Of `packets_` and `comparisons_`.
  bool is_scheduled_ = false;
  bool has_tick_ = false;
  bool is_held_up_ = false;
  Ticket last_ticket_ = 0;

  std::deque<std::shared_ptr<Comparison>> comparisons_;
  TimeNs comparing_since_ns_ = 0;
  std::optional<Effects::Deletion> pruning_;
  std::map<Ticket, std::function<void(Effects::Reply)>> replies_;
  std::array<std::stop_source, Job::kKindCount> stops_;
  bool has_news_ = false;  // For watchers.

  std::atomic<Duty> duty_ = Duty::kLeads;
  mutable std::mutex state_mutex_;
  BuildingState state_;
};

}  // namespace plumbline::server
