#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "server/api/api.h"

namespace plumbline::server {

// The responses of one call, between the service that sends them and the transport that writes
// them. They wait in binary form, so that a sender never pays for JSON.
class Mailbox final : public Outlet {
 public:
  using Clock = std::chrono::steady_clock;

  // A client with more than this waiting for it is dropped.
  static constexpr std::size_t kMaxBacklogBytes = 8 << 20;
  // With this much unanswered, a stream's requests are left unread. It is ample for monitoring to
  // carry on through a disk that stalls for half a minute.
  static constexpr std::size_t kMaxUnansweredRequests = 4096;
  static constexpr std::size_t kMaxUnansweredBytes = 8 << 20;

  struct Next {
    std::optional<std::string> message;
    bool accepted = false;  // The handler has taken the request without an error.
    bool ended = false;     // Only once every message has been taken.
    std::optional<ApiError> error;
  };

  // `wake` is called, from any thread and with no lock held, when next() has news.
  explicit Mailbox(std::function<void()> wake) : wake_(std::move(wake)) {}

  bool send(const google::protobuf::Message& message) override;
  bool send_paced(const google::protobuf::Message& message) override;
  void close(const std::optional<ApiError>& error) override;
  bool is_open() const override;

  void accept();
  // Ends the call at once, without what is waiting.
  void abort(const ApiError& error);
  // The error that the call has ended with, and the one that its handler gave.
  std::optional<ApiError> error() const;
  std::optional<ApiError> handler_error() const;

  // For a stream of requests, each of which is owed a response.
  void expect_response(std::size_t request_bytes);
  void expect_one_less();
  void close_when_answered(const std::optional<ApiError>& error);
  bool takes_requests() const;
  bool has_room_for_request() const;

  // For the transport, which asks again only once it has written the last message.
  Next next();
  Next wait_for_next(Clock::duration limit);
  // How long the transport has been writing its present message.
  Clock::duration writing_for() const;

 private:
  void notify(std::unique_lock<std::mutex>& lock);

  const std::function<void()> wake_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::string> backlog_;
  std::size_t backlog_bytes_ = 0;
  std::deque<std::size_t> unanswered_;
  std::size_t unanswered_bytes_ = 0;
  std::optional<Clock::time_point> writing_since_;
  bool accepted_ = false;
  bool has_news_ = false;
  bool closing_ = false;
  bool closed_ = false;
  std::optional<ApiError> error_;
  std::optional<ApiError> handler_error_;
};

// What a client is told when it is dropped for not reading.
ApiError too_slow_error();

}  // namespace plumbline::server
