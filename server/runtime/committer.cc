#include "server/runtime/committer.h"

#include <memory>
#include <utility>

namespace plumbline::server {

void Committer::commit(state::SavedBuilding saved, std::function<void(Committed)> done) {
  // The state waits for the samples that it knows of. A restart can then tell samples that were
  // lost from those that were never acknowledged.
  const std::string id = saved.description().id();
  environment_.archive.append(
      id, {},
      [this, saved = std::make_shared<state::SavedBuilding>(std::move(saved)),
       done = std::move(done)](const std::optional<std::string>& failure) {
        saved->set_samples_durable(!failure);
        const std::scoped_lock lock(mutex_);
        waiting_.push_back(std::move(*saved));
        callbacks_.push_back(done);
        if (waiting_.size() == 1) environment_.post(Lane::kSaving, 0, [this] { write_waiting(); });
      });
}

void Committer::write_waiting() {
  std::unique_lock lock(mutex_);
  const auto states = std::exchange(waiting_, {});
  const auto callbacks = std::exchange(callbacks_, {});
  lock.unlock();
  // First, for the plots of an event, which are too large for the outbox.
  const bool passed_on = environment_.sync();
  const std::vector<std::optional<std::string>> failures = files_.write(states);
  for (std::size_t i = 0; i < states.size(); ++i) {
    callbacks[i]({.failure = failures[i],
                  .only_state_failed = passed_on && states[i].samples_durable(),
                  .outbox_passed_on = passed_on});
  }
}

}  // namespace plumbline::server
