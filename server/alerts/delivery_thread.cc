#include "server/alerts/delivery_thread.h"

#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <csignal>
#include <map>
#include <mutex>
#include <system_error>
#include <utility>

#include "base/thread_priority.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kGrace(1);
constexpr std::chrono::seconds kLongestWait(60);
// After this many failures in a row, only as many attempts are under way at once, so that dead
// destinations do not use up the process's descriptors.
constexpr std::size_t kProbes = 16;
// A burst is started in slices: its first payloads leave before its last are built, and a quick
// receiver's connections are used again.
constexpr std::size_t kSlice = 16;
// Places beyond a route's limit, so that slow lesser messages never keep a critical alarm waiting.
constexpr std::size_t kCriticalReserve = 2;

std::unique_ptr<Transport> make_transport(const Destination& destination) {
  switch (destination.protocol) {
    case Protocol::kMail:
      return make_mail_transport(destination);
    case Protocol::kMqtt:
      return make_mqtt_transport(destination);
    case Protocol::kWebhook:
      break;
  }
  return make_webhook_transport(destination);
}

}  // namespace

// Shared with the thread, which may outlive its DeliveryThread inside a call that cannot be
// interrupted, such as a name look-up.
struct DeliveryThread::Shared {
  explicit Shared(std::function<DueAttempts(AttemptRoom)> source) : fetch(std::move(source)) {
    if (wake_descriptor < 0)
      throw std::system_error(errno, std::generic_category(), "cannot start a route");
  }
  ~Shared() { close(wake_descriptor); }

  void run(Transport& transport) {
    std::vector<Outcome> outcomes;
    while (true) {
      eventfd_t wake_count = 0;
      eventfd_read(wake_descriptor, &wake_count);
      const bool is_last_pass = finishing;
      std::unique_lock lock(mutex);
      if (cancelled) return;
      report_results(std::exchange(outcomes, {}), transport);
      DueAttempts attempts{.next = paused_until};
      if (Clock::now() >= paused_until) attempts = fetch(room(transport));
      if (attempts.due.size() == kSlice) attempts.next = {};
      const std::uint64_t first_ticket = next_ticket;
      for (Attempt& attempt : attempts.due) {
        under_way[next_ticket++] = {.on_result = std::move(attempt.on_result),
                                    .subject = std::move(attempt.subject)};
      }
      if (is_last_pass && under_way.empty()) return;
      lock.unlock();

      for (std::size_t i = 0; i < attempts.due.size(); ++i) {
        try {
          transport.start(first_ticket + i, attempts.due[i].make_payload());
        } catch (const std::exception& error) {
          outcomes.push_back({first_ticket + i, error.what()});
        }
      }
      if (!outcomes.empty()) continue;
      const Clock::time_point now = Clock::now();
      outcomes = transport.work(wake_descriptor,
                                std::chrono::ceil<std::chrono::milliseconds>(
                                    std::clamp(attempts.next, now, now + kLongestWait) - now));
    }
  }

  AttemptRoom room(const Transport& transport) const {
    const std::size_t limit =
        std::min(transport.capacity(), failures_in_a_row < kProbes ? SIZE_MAX : kProbes);
    const auto below = [&](std::size_t most) {
      return std::min(kSlice, most - std::min(most, under_way.size()));
    };
    return {.for_any = below(limit), .for_critical = below(limit + kCriticalReserve)};
  }

  void report_results(const std::vector<Outcome>& outcomes, Transport& transport) {
    for (const Outcome& outcome : outcomes) {
      failures_in_a_row = outcome.error.empty() ? 0 : failures_in_a_row + 1;
      paused_until = std::max(paused_until, Clock::now() + outcome.retry_after);
      const Attempt attempt = std::move(under_way.extract(outcome.ticket).mapped());
      attempt.on_result(outcome.error);
      if (!outcome.error.empty() || attempt.subject.empty()) continue;
      for (const auto& [ticket, other] : under_way) {
        if (ticket < outcome.ticket && other.subject == attempt.subject) transport.withdraw(ticket);
      }
    }
  }

  const int wake_descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  std::atomic<bool> finishing = false;

  std::mutex mutex;  // Held during every callback. Guards the members below.
  std::function<DueAttempts(AttemptRoom)> fetch;
  std::map<std::uint64_t, Attempt> under_way;
  Clock::time_point paused_until;  // By the destination's Retry-After.
  std::uint64_t next_ticket = 0;
  std::size_t failures_in_a_row = 0;
  bool cancelled = false;
  bool ended = false;
  std::condition_variable has_ended;
};

DeliveryThread::DeliveryThread(const Destination& destination,
                               std::function<DueAttempts(AttemptRoom)> fetch)
    : shared_(std::make_shared<Shared>(std::move(fetch))) {
  thread_ = std::thread([shared = shared_, transport = make_transport(destination)]() mutable {
    set_thread_priority("alert route", Priority::kRelay);
    sigset_t broken_pipe;  // OpenSSL raises it when the other side has hung up.
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);
    shared->run(*transport);
    transport.reset();
    const std::scoped_lock lock(shared->mutex);
    shared->ended = true;
    shared->has_ended.notify_all();
  });
}

DeliveryThread::~DeliveryThread() {
  finish();
  std::unique_lock lock(shared_->mutex);
  const auto ended = [&] { return shared_->ended; };
  shared_->has_ended.wait_until(lock, deadline_ - std::chrono::milliseconds(kGrace) / 4, ended);
  shared_->cancelled = true;
  for (const auto& entry : shared_->under_way) entry.second.on_result("the attempt was cut short");
  wake();
  if (shared_->has_ended.wait_until(lock, deadline_, ended)) {
    lock.unlock();
    thread_.join();
  } else {
    thread_.detach();
  }
}

void DeliveryThread::wake() {
  eventfd_write(shared_->wake_descriptor, 1);
}

void DeliveryThread::finish() {
  if (shared_->finishing.exchange(true)) return;
  deadline_ = Clock::now() + kGrace;
  wake();
}

}  // namespace plumbline::server
