#include "server/alerts/courier.h"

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

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::seconds kGrace(1);
constexpr std::chrono::seconds kLongestWait(60);
// After this many failures in a row, only as many attempts are under way at once, so that dead
// destinations do not use up the process's descriptors.
constexpr std::size_t kProbes = 16;
// A burst is started in slices: its first letters leave before its last are written, and a quick
// receiver's connections are used again.
constexpr std::size_t kSlice = 16;

}  // namespace

// Shared with the thread, which may outlive its Courier inside a call that cannot be interrupted,
// such as a name look-up.
struct Courier::Round {
  explicit Round(std::function<Errands(std::size_t)> source) : fetch(std::move(source)) {
    if (bell < 0) throw std::system_error(errno, std::generic_category(), "cannot start a route");
  }
  ~Round() { close(bell); }

  void run(Transport& transport) {
    std::vector<Outcome> outcomes;
    while (true) {
      eventfd_t rings = 0;
      eventfd_read(bell, &rings);
      const bool last_call = finishing;
      std::unique_lock lock(mutex);
      if (dismissed) return;
      settle(std::exchange(outcomes, {}));
      const std::size_t limit =
          std::min(transport.capacity(), failures_in_a_row < kProbes ? SIZE_MAX : kProbes);
      Errands errands = fetch(std::min(kSlice, limit - std::min(limit, under_way.size())));
      if (errands.due.size() == kSlice) errands.next = {};
      const std::uint64_t first_ticket = next_ticket;
      for (Errand& errand : errands.due) under_way[next_ticket++] = std::move(errand.settle);
      if (last_call && under_way.empty()) return;
      lock.unlock();

      for (std::size_t i = 0; i < errands.due.size(); ++i) {
        try {
          transport.start(first_ticket + i, errands.due[i].write());
        } catch (const std::exception& error) {
          outcomes.push_back({first_ticket + i, error.what()});
        }
      }
      if (!outcomes.empty()) continue;
      const Clock::time_point now = Clock::now();
      outcomes = transport.work(bell, std::chrono::ceil<std::chrono::milliseconds>(
                                          std::clamp(errands.next, now, now + kLongestWait) - now));
    }
  }

  void settle(const std::vector<Outcome>& outcomes) {
    for (const Outcome& outcome : outcomes) {
      failures_in_a_row = outcome.error.empty() ? 0 : failures_in_a_row + 1;
      under_way.extract(outcome.ticket).mapped()(outcome.error);
    }
  }

  const int bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  std::atomic<bool> finishing = false;

  std::mutex mutex;  // Held during every call back, and for all below.
  std::function<Errands(std::size_t)> fetch;
  std::map<std::uint64_t, std::function<void(const std::string&)>> under_way;
  std::uint64_t next_ticket = 0;
  std::size_t failures_in_a_row = 0;
  bool dismissed = false;
  bool ended = false;
  std::condition_variable has_ended;
};

Courier::Courier(const Destination& destination, std::function<Errands(std::size_t)> fetch)
    : round_(std::make_shared<Round>(std::move(fetch))) {
  auto transport = destination.protocol == Protocol::kMqtt ? make_mqtt_transport(destination)
                                                           : make_curl_transport(destination);
  thread_ = std::thread([round = round_, transport = std::move(transport)]() mutable {
    sigset_t broken_pipe;  // OpenSSL raises it when the other side has hung up.
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken_pipe, nullptr);
    round->run(*transport);
    transport.reset();
    const std::scoped_lock lock(round->mutex);
    round->ended = true;
    round->has_ended.notify_all();
  });
}

Courier::~Courier() {
  finish();
  std::unique_lock lock(round_->mutex);
  const auto ended = [&] { return round_->ended; };
  round_->has_ended.wait_until(lock, deadline_ - std::chrono::milliseconds(kGrace) / 4, ended);
  round_->dismissed = true;
  for (const auto& entry : round_->under_way) entry.second("the attempt was cut short");
  wake();
  if (round_->has_ended.wait_until(lock, deadline_, ended)) {
    lock.unlock();
    thread_.join();
  } else {
    thread_.detach();
  }
}

void Courier::wake() {
  eventfd_write(round_->bell, 1);
}

void Courier::finish() {
  if (round_->finishing.exchange(true)) return;
  deadline_ = Clock::now() + kGrace;
  wake();
}

}  // namespace plumbline::server
