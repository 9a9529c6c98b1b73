#include "server/cluster/state_exchange.h"

#include <algorithm>

#include "base/log.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;

// A state or a result can take a few hundred kilobytes.
constexpr std::size_t kLargestBatch = 32;

}  // namespace

StateExchange::StateExchange(const std::string& url, const std::string& node,
                             const CurrentPlan& plan, const Portfolio& portfolio)
    : plan_(plan), portfolio_(portfolio), tables_(url, node, 5s, thread_.stop_token()) {}

void StateExchange::start() {
  thread_.start(200ms, [this] { run_round(); });
}

void StateExchange::share(const std::string& building, std::shared_ptr<const Share> write) {
  std::unique_lock lock(mutex_);
  waiting_.push_back({building, std::move(write)});
  lock.unlock();
  thread_.ask_for_round();
}

std::optional<std::string> StateExchange::refusal() const {
  const std::scoped_lock lock(mutex_);
  // Each building tries again every second.
  const bool stands = refusal_time_ && std::chrono::steady_clock::now() - *refusal_time_ < 5s;
  return stands ? std::optional(refusal_) : std::nullopt;
}

void StateExchange::note_refusal(std::string cause) {
  const std::scoped_lock lock(mutex_);
  refusal_time_ = std::chrono::steady_clock::now();
  refusal_ = std::move(cause);
}

void StateExchange::post(const std::string& building, Input input) const {
  // An owner can start a write while the portfolio is still adding it.
  Portfolio::EntryPointer entry = portfolio_.entry(building);
  for (; !entry && !thread_.stop_token().stop_requested(); entry = portfolio_.entry(building)) {
    std::this_thread::sleep_for(10ms);
  }
  if (entry) entry->owner->post(std::move(input));
}

void StateExchange::run_round() {
  std::unique_lock lock(mutex_);
  const auto end = waiting_.begin() + std::min<std::ptrdiff_t>(std::ssize(waiting_), kLargestBatch);
  const std::vector<Waiting> batch(waiting_.begin(), end);
  waiting_.erase(waiting_.begin(), end);
  if (!waiting_.empty()) thread_.ask_for_round();
  lock.unlock();
  db::ClusterTables::Versions written;
  Shared::Outcome of_others = Shared::Outcome::kFailed;
  try {
    if (!tables_.is_connected()) {
      cursors_.clear();
      versions_.clear();
    }
    follow_changes();
    if (!batch.empty()) written = write(batch);
    std::vector<std::string> outdated;
    for (const Waiting& each : batch) {
      if (!written.contains(each.building)) outdated.push_back(each.building);
    }
    if (follow(outdated)) of_others = Shared::Outcome::kOutdated;
  } catch (const db::Refused& error) {
    note_refusal(std::string("The database refuses the buildings' states: ") + error.what());
  } catch (const db::Unavailable& error) {
    if (!batch.empty()) log_warning("results wait for the database: {}", error.what());
  }
  for (const Waiting& each : batch) {
    const auto version = written.find(each.building);
    if (version == written.end()) {
      post(each.building, Shared{of_others});
      continue;
    }
    versions_[each.building] = followed_[each.building].version = version->second;
    post(each.building, Shared{Shared::Outcome::kStored, version->second});
  }
}

void StateExchange::follow_changes() {
  const std::shared_ptr<const Plan> plan = plan_.get();
  for (const auto& [building, version] : tables_.read_versions(cursors_)) {
    versions_[building] = version;
  }
  std::vector<std::string> changed;
  for (const auto& [building, own] : plan->buildings) {
    if (!own.claim.runs) continue;
    const Followed& followed = followed_[building];
    if (followed.taken_on != own.taken_on || followed.version != versions_[building]) {
      changed.push_back(building);
    }
  }
  follow(changed);
  for (const std::string& building : changed) {
    followed_[building].taken_on = plan->find(building)->taken_on;
  }
  caught_up_ = plan->generation;
}

// Returns whether every state could be read.
bool StateExchange::follow(std::span<const std::string> buildings) {
  bool are_whole = true;
  while (!buildings.empty()) {
    const auto batch = buildings.first(std::min(kLargestBatch, buildings.size()));
    buildings = buildings.subspan(batch.size());
    for (const db::ClusterTables::State& state : tables_.read_states(batch)) {
      Follow input = {state.version};
      if (!input.stored.ParseFromString(state.message)) {
        note_refusal("The stored state of " + state.building + " is damaged.");
        are_whole = false;
        continue;
      }
      versions_[state.building] = followed_[state.building].version = state.version;
      post(state.building, std::move(input));
    }
  }
  return are_whole;
}

// A record whose values the database will never take must not keep the verdict out of it.
db::ClusterTables::Versions StateExchange::write(std::span<const Waiting> batch,
                                                 bool with_records) {
  std::vector<db::ClusterTables::StateWrite> writes;
  for (const auto& [building, share] : batch) {
    writes.push_back({building, share->base_version, share->state ? &*share->state : nullptr});
    for (const RecordPointer& record : share->records) {
      if (with_records) writes.back().records.push_back(record.get());
    }
  }
  try {
    return tables_.write_states(writes);
  } catch (const db::Refused& error) {
    if (!error.for_good || !with_records) throw;
    if (batch.size() == 1) {
      log_error("{}: the database refuses its results: {}", batch[0].building, error.what());
      return write(batch, false);
    }
  }
  db::ClusterTables::Versions written;
  for (const Waiting& each : batch) written.merge(write({&each, 1}));
  return written;
}

}  // namespace plumbline::server
