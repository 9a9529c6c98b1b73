#pragma once

#include <chrono>
#include <condition_variable>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <unordered_set>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/sources/seedlink_position.h"

namespace plumbline::ingest {

// Saves the positions of all SeedLink servers as they were at one instant, once every sample
// received before it is on disk. It writes on a thread of its own, so that no packet waits.
class PositionKeeper {
 public:
  explicit PositionKeeper(std::filesystem::path file);
  ~PositionKeeper();

  ServerPosition received(const std::string& server) const;
  // The same without a copy of what may be thousands of channels. `look` must not call back.
  template <typename Look>
  auto read(const std::string& server, const Look& look) const {
    const std::scoped_lock lock(mutex_);
    const auto found = received_.find(server);
    return found == received_.end() ? look(ServerPosition()) : look(found->second);
  }
  // Applies `change` to the server's position. It is saved only after the returned callback has
  // heard that the samples of `channels` are on disk.
  Archive::Durable advance(const std::string& server, std::vector<std::string> channels,
                           const std::function<void(ServerPosition&)>& change);
  // The same for a change that comes with no samples.
  void amend(const std::string& server, const std::function<void(ServerPosition&)>& change) {
    advance(server, {}, change)(std::nullopt);
  }
  // Why the file could not be read, or cannot be written at present.
  std::optional<std::string> failure() const;

 private:
  // The deliveries between two instants.
  struct Period;

  void run();
  std::size_t save_if_durable();

  const std::filesystem::path file_;
  mutable std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::map<std::string, ServerPosition> received_;
  std::shared_ptr<Period> open_;
  std::optional<std::string> failure_;

  // Only the saving thread touches these.
  std::shared_ptr<Period> closed_;
  std::map<std::string, ServerPosition> closed_positions_;
  std::unordered_set<std::string> unsafe_channels_;
  std::chrono::steady_clock::time_point last_refusal_;

  std::thread thread_;
};

}  // namespace plumbline::ingest
