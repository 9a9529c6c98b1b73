#include "server/api/mailbox.h"

#include <google/protobuf/message.h>

namespace plumbline::server {
namespace {

// What a waiting message costs beyond its bytes, so that empty ones are bounded too.
constexpr std::size_t kOverheadBytes = 64;

}  // namespace

ApiError too_slow_error() {
  return {ErrorCode::kResourceExhausted,
          "this client fell too far behind and was dropped; connect again, and resume alerts with "
          "after_sequence"};
}

void Mailbox::notify(std::unique_lock<std::mutex>& lock) {
  has_news_ = true;
  const bool transport_is_idle = !writing_since_;
  lock.unlock();
  changed_.notify_all();
  if (wake_ && transport_is_idle) wake_();
}

bool Mailbox::send(const google::protobuf::Message& message) {
  std::string bytes = message.SerializeAsString();
  std::unique_lock lock(mutex_);
  if (closed_) return false;
  if (backlog_bytes_ > kMaxBacklogBytes) {
    lock.unlock();
    abort(too_slow_error());
    return false;
  }
  backlog_bytes_ += bytes.size() + kOverheadBytes;
  backlog_.push_back(std::move(bytes));
  notify(lock);
  return true;
}

bool Mailbox::send_paced(const google::protobuf::Message& message) {
  {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return closed_ || backlog_bytes_ < kMaxBacklogBytes / 8; });
  }
  return send(message);
}

void Mailbox::close(const std::optional<ApiError>& error) {
  std::unique_lock lock(mutex_);
  if (!handler_error_) handler_error_ = error;
  if (closed_) return;
  closed_ = true;
  if (error) error_ = error;
  notify(lock);
}

bool Mailbox::is_open() const {
  const std::lock_guard lock(mutex_);
  return !closed_;
}

void Mailbox::accept() {
  std::unique_lock lock(mutex_);
  accepted_ = true;
  notify(lock);
}

void Mailbox::abort(const ApiError& error) {
  std::unique_lock lock(mutex_);
  if (closed_ && backlog_.empty()) return;
  closed_ = true;
  error_ = error;
  backlog_.clear();
  backlog_bytes_ = 0;
  notify(lock);
}

std::optional<ApiError> Mailbox::error() const {
  const std::lock_guard lock(mutex_);
  return error_;
}

std::optional<ApiError> Mailbox::handler_error() const {
  const std::lock_guard lock(mutex_);
  return handler_error_;
}

void Mailbox::expect_response(std::size_t request_bytes) {
  const std::lock_guard lock(mutex_);
  unanswered_.push_back(request_bytes);
  unanswered_bytes_ += request_bytes;
}

void Mailbox::expect_one_less() {
  const std::lock_guard lock(mutex_);
  if (unanswered_.empty()) return;
  unanswered_bytes_ -= unanswered_.back();
  unanswered_.pop_back();
}

void Mailbox::close_when_answered(const std::optional<ApiError>& error) {
  std::unique_lock lock(mutex_);
  if (closed_) return;
  closing_ = true;
  if (!error_) error_ = error;
  notify(lock);
}

bool Mailbox::takes_requests() const {
  const std::lock_guard lock(mutex_);
  return !closed_ && !closing_;
}

bool Mailbox::has_room_for_request() const {
  const std::lock_guard lock(mutex_);
  return !closed_ && !closing_ && unanswered_.size() < kMaxUnansweredRequests &&
         unanswered_bytes_ < kMaxUnansweredBytes;
}

Mailbox::Next Mailbox::next() {
  const std::lock_guard lock(mutex_);
  Next next{.accepted = accepted_};
  if (backlog_.empty()) {
    writing_since_.reset();
    closed_ = closed_ || (closing_ && unanswered_.empty());
    has_news_ = closed_;
    next.ended = closed_;
    if (closed_) next.error = error_;
    return next;
  }
  writing_since_ = Clock::now();
  next.message = std::move(backlog_.front());
  backlog_.pop_front();
  backlog_bytes_ -= next.message->size() + kOverheadBytes;
  if (!unanswered_.empty()) {
    unanswered_bytes_ -= unanswered_.front();
    unanswered_.pop_front();
  }
  changed_.notify_all();
  return next;
}

Mailbox::Next Mailbox::wait_for_next(Clock::duration limit) {
  {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, limit, [this] { return has_news_; });
  }
  return next();
}

Mailbox::Clock::duration Mailbox::writing_for() const {
  const std::lock_guard lock(mutex_);
  return writing_since_ ? Clock::now() - *writing_since_ : Clock::duration::zero();
}

}  // namespace plumbline::server
