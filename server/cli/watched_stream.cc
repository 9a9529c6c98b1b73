#include "server/cli/watched_stream.h"

#include <fmt/format.h>

#include <condition_variable>
#include <deque>
#include <exception>
#include <mutex>
#include <thread>
#include <utility>

#include "plumbline/v1/ingest_service.pb.h"
#include "plumbline/v1/session_service.pb.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;
using google::protobuf::Message;

class WatchedStream final : public ClientStream {
 public:
  WatchedStream(std::unique_ptr<ClientStream> stream, std::chrono::seconds limit)
      : stream_(std::move(stream)), limit_(limit) {}
  ~WatchedStream() override { stream_->cancel(); }

  bool write(const Message& request) override {
    {
      const std::scoped_lock lock(mutex_);
      if (ended_) return false;
      if (owed_++ == 0) deadline_ = Clock::now() + limit_;
    }
    changed_.notify_all();
    return stream_->write(request);
  }
  void end_writes() override { stream_->end_writes(); }
  void cancel() override { stream_->cancel(); }

  bool read(Message& response) override {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return ended_ || !answers_.empty(); });
    if (answers_.empty()) {
      if (error_) std::rethrow_exception(error_);
      return false;
    }
    response.CopyFrom(answers_.front());
    answers_.pop_front();
    return true;
  }

 private:
  void take_answers() {
    try {
      for (v1::StreamSamplesResponse answer; stream_->read(answer); changed_.notify_all()) {
        const std::scoped_lock lock(mutex_);
        answers_.push_back(answer);
        --owed_;
        deadline_ = Clock::now() + limit_;
      }
      end(nullptr);
    } catch (...) {
      end(std::current_exception());
    }
  }

  // Cancelling also frees a writer that waits for a hung server to read.
  void cancel_when_overdue() {
    for (std::unique_lock lock(mutex_); owed_ == 0 || Clock::now() < deadline_;) {
      if (ended_) return;
      changed_.wait_until(lock, owed_ == 0 ? Clock::now() + limit_ : Clock::time_point(deadline_));
    }
    end(std::make_exception_ptr(ServerUnreachable(
        fmt::format("the server has acknowledged nothing for {} s", limit_.count()))));
    stream_->cancel();
  }

  void end(const std::exception_ptr& error) {
    const std::scoped_lock lock(mutex_);
    if (!std::exchange(ended_, true)) error_ = error;
    changed_.notify_all();
  }

  const std::unique_ptr<ClientStream> stream_;
  const std::chrono::seconds limit_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<v1::StreamSamplesResponse> answers_;
  int owed_ = 0;
  Clock::time_point deadline_;
  bool ended_ = false;
  std::exception_ptr error_;
  std::jthread reader_{[this] { take_answers(); }};
  std::jthread watcher_{[this] { cancel_when_overdue(); }};
};

}  // namespace

std::unique_ptr<ClientStream> open_watched_stream(const Client& client, const std::string& rpc,
                                                  std::chrono::seconds limit) {
  // Opening a stream waits 20 s for a machine that is gone, and cannot be cancelled. A call can.
  v1::Session session;
  client.call("plumbline.v1.SessionService.GetSession", v1::GetSessionRequest(), session, limit);
  return std::make_unique<WatchedStream>(client.open(rpc), limit);
}

}  // namespace plumbline::server
