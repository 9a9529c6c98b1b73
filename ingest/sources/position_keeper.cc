#include "ingest/sources/position_keeper.h"

#include <atomic>
#include <system_error>
#include <utility>

#include "base/log.h"
#include "base/version_mark.h"

namespace plumbline::ingest {

using std::chrono::milliseconds;
using std::chrono::steady_clock;

constexpr std::chrono::minutes kDeadAfter{10};

struct PositionKeeper::Period {
  std::atomic<int> unanswered = 0;
  std::atomic<bool> refused = false;
  std::unordered_set<std::string> channels;
};

PositionKeeper::PositionKeeper(std::filesystem::path file) : file_(std::move(file)) {
  try {
    received_ = read_positions(file_);
  } catch (const std::exception& error) {
    failure_ =
        "starting from live samples, since " + file_.string() + " is unreadable: " + error.what();
    log_error("{}", *failure_);
  }
  thread_ = std::thread([this] { run(); });
}

PositionKeeper::~PositionKeeper() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_all();
  thread_.join();
  // What is not on disk by then is fetched again at the next start.
  const auto deadline = steady_clock::now() + milliseconds(500);
  for (save_if_durable(); (closed_ || open_) && steady_clock::now() < deadline; save_if_durable()) {
    std::this_thread::sleep_for(milliseconds(5));
  }
}

ServerPosition PositionKeeper::received(const std::string& server) const {
  return read(server, [](const ServerPosition& position) { return position; });
}

Archive::Durable PositionKeeper::advance(const std::string& server,
                                         std::vector<std::string> channels,
                                         const std::function<void(ServerPosition&)>& change) {
  // Answers on destruction, so that a sink that throws or forgets counts as a refusal.
  struct Answer {
    explicit Answer(std::shared_ptr<Period> of) : period(std::move(of)) { ++period->unanswered; }
    ~Answer() { give(false); }
    void give(bool durable) {
      if (given.exchange(true)) return;
      if (!durable) period->refused = true;
      --period->unanswered;
    }
    std::shared_ptr<Period> period;
    std::atomic<bool> given = false;
  };
  const std::scoped_lock lock(mutex_);
  change(received_[server]);
  if (!open_) open_ = std::make_shared<Period>();
  for (std::string& channel : channels) open_->channels.insert(std::move(channel));
  return [answer = std::make_shared<Answer>(open_)](const std::optional<std::string>& failure) {
    answer->give(!failure);
  };
}

std::optional<std::string> PositionKeeper::failure() const {
  const std::scoped_lock lock(mutex_);
  return failure_;
}

void PositionKeeper::run() {
  constexpr std::size_t kBytesPerMillisecond = 50;  // A long file is written less often.
  constexpr milliseconds kShortestPause{1000};
  std::size_t bytes = 0;
  for (std::unique_lock lock(mutex_);
       !wake_.wait_for(lock, kShortestPause + milliseconds(bytes / kBytesPerMillisecond),
                       [&] { return stopping_; });) {
    lock.unlock();
    bytes = save_if_durable();
    lock.lock();
  }
}

// Returns the bytes written.
std::size_t PositionKeeper::save_if_durable() {
  if (!closed_) {
    const std::scoped_lock lock(mutex_);
    if (!open_) return 0;
    closed_ = std::exchange(open_, nullptr);
    closed_positions_ = received_;
  }
  if (closed_->unanswered > 0) return 0;
  const std::shared_ptr<Period> period = std::exchange(closed_, nullptr);
  if (period->refused) {
    unsafe_channels_.merge(period->channels);
    last_refusal_ = steady_clock::now();
    return 0;
  }
  // The archive writes what it had refused before it acknowledges more. But success for a channel
  // that nobody wants proves nothing, so each refused channel must succeed again, unless it is
  // dead.
  for (const std::string& channel : period->channels) unsafe_channels_.erase(channel);
  if (steady_clock::now() - last_refusal_ > kDeadAfter) {
    unsafe_channels_.clear();
  }
  if (!unsafe_channels_.empty()) return 0;

  const std::string text = format_positions(closed_positions_);
  std::optional<std::string> failure;
  try {
    std::filesystem::create_directories(file_.parent_path());
    write_mirrored_text(file_, text);
  } catch (const std::system_error& error) {
    failure = error.what();
  }
  const std::scoped_lock lock(mutex_);
  failure_ = failure;
  return text.size();
}

}  // namespace plumbline::ingest
