#pragma once

#include <atomic>
#include <memory>

namespace plumbline::server {

// What each tag on the gRPC server's completion queue points to.
class QueueTag {
 public:
  virtual ~QueueTag() = default;
  virtual void complete(bool ok) = 0;
};

// An operation of a call. It keeps the call alive while it is on the queue.
template <typename Call>
class CallTag final : public QueueTag {
 public:
  explicit CallTag(void (Call::*handler)(bool ok)) : handler_(handler) {}

  QueueTag* arm(Call& call) {
    call_ = call.shared_from_this();
    armed_ = true;
    return this;
  }
  // For the tag of a call's end, which gRPC never returns for a call that did not start.
  void disarm() { call_.reset(); }

  void complete(bool ok) override {
    armed_.exchange(false);
    const std::shared_ptr<Call> call = std::move(call_);
    ((*call).*handler_)(ok);
  }

 private:
  void (Call::*handler_)(bool ok);
  std::shared_ptr<Call> call_;
  // Repeats the order that the queue gives, where the thread sanitizer can see it.
  std::atomic<bool> armed_ = false;
};

}  // namespace plumbline::server
