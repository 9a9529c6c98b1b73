#include "server/alerts/dispatch.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/metrics.h"
#include "base/time.h"
#include "base/wall_clock.h"
#include "proto/messages.h"
#include "server/alerts/alert_rules.h"
#include "server/alerts/letter.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

// What waits for a route that has left the server's file is kept this long, in case it returns.
constexpr double kParkedForS = 7 * 86'400;

double age_s(const v1::Alert& revision) {
  return to_seconds(to_time_ns(wall_time()) - to_time_ns(revision.update_time()));
}

void dismiss(std::vector<std::shared_ptr<Courier>>& couriers) {
  for (const auto& courier : couriers) courier->finish();
  couriers.clear();
}

}  // namespace

google::protobuf::Timestamp wall_time() {
  return to_timestamp(wall_clock_ns());
}

Dispatch::Dispatch(Ledger& ledger, std::mutex& mutex, std::function<void()> settled)
    : ledger_(ledger), mutex_(mutex), settled_(std::move(settled)) {}

Dispatch::~Dispatch() {
  std::unique_lock lock(mutex_);
  Couriers couriers = std::move(heartbeats_);
  for (auto& [route, post] : posts_) couriers.push_back(std::move(post.courier));
  lock.unlock();
  dismiss(couriers);
}

void Dispatch::configure(const AlertSettings& settings) {
  // Declared before the lock, since a courier's destructor needs the mutex.
  std::map<std::string, Post> posts;
  Couriers retired;
  for (const AlertRoute& route : settings.routes) {
    posts[route.name].record_delay = latency_histogram(
        "plumbline_alert_delivery_seconds",
        "From an alert's revision to its acceptance by the destination.", {{"route", route.name}});
  }
  std::unique_lock lock(mutex_);
  // All that can fail comes first, and leaves the old routes running.
  for (const AlertRoute& route : settings.routes) {
    Post& post = posts[route.name];
    if (const auto old = posts_.find(route.name); old != posts_.end()) post = old->second;
    if (post.courier && post.destination == route.destination) continue;
    post.destination = route.destination;
    post.generation = ++generation_;
    post.courier = std::make_shared<Courier>(
        route.destination, [this, name = route.name, generation = generation_](std::size_t room) {
          return fetch(name, generation, room);
        });
  }
  for (const HeartbeatRoute& route : settings.heartbeats) retired.push_back(start_heartbeat(route));

  settings_ = settings;
  posts_.swap(posts);
  heartbeats_.swap(retired);
  for (auto& [route, old] : posts) {
    const auto kept = posts_.find(route);
    if (kept == posts_.end() || kept->second.courier != old.courier) {
      retired.push_back(std::move(old.courier));
    }
  }
  lock.unlock();
  dismiss(retired);

  lock.lock();
  park_unrouted();
  for (auto& [route, post] : posts_) {
    ledger_.queues()[route].end_back_off();
    post.courier->wake();
  }
}

void Dispatch::wake_for(const v1::Alert& alert) {
  for (const v1::Delivery& delivery : alert.deliveries()) {
    const auto post = posts_.find(delivery.route());
    if (post != posts_.end() && post->second.courier) post->second.courier->wake();
  }
}

Errands Dispatch::fetch(const std::string& route, std::uint64_t generation, std::size_t room) {
  const std::scoped_lock lock(mutex_);
  Errands errands;
  const auto post = posts_.find(route);
  if (post == posts_.end() || post->second.generation != generation) return errands;
  for (const AlertPointer& revision :
       ledger_.queues()[route].take(room, Clock::now(), errands.next)) {
    const bool follows =
        !revision->earlier().empty() &&
        ledger_.delivered_revision(route, revision->id()) >= revision->earlier(0).revision();
    errands.due.push_back(
        {.write =
             [revision, follows, destination = post->second.destination,
              sender = settings_.sender] {
               return letter_for(*revision, destination, sender, follows);
             },
         .settle = [this, route,
                    revision](const std::string& error) { settle(route, *revision, error); }});
  }
  return errands;
}

void Dispatch::settle(const std::string& route, const v1::Alert& revision,
                      const std::string& error) {
  std::unique_lock lock(mutex_);
  ledger_.settle(route, revision, error, wall_time());
  if (error.empty()) settled_();
  const auto found = posts_.find(route);
  if (found == posts_.end()) return;
  Post& post = found->second;
  ++(error.empty() ? post.delivered : post.failed);
  if (error.empty()) post.record_delay(age_s(revision));
  const bool failing = !error.empty() || (post.failing && ledger_.queues()[route].failing());
  if (std::exchange(post.failing, failing) == failing) return;
  lock.unlock();
  if (failing) {
    log_error("route \"{}\" cannot deliver, and keeps trying: {}", route, error);
  } else {
    log_info("route \"{}\" delivers again", route);
  }
}

void Dispatch::park_unrouted() {
  const std::string reason = "the server's file no longer has this route";
  for (auto& [route, queue] : ledger_.queues()) {
    if (posts_.contains(route) || queue.size() == 0) continue;
    log_warning("{} messages wait for route \"{}\", but {}", queue.size(), route, reason);
    for (const AlertPointer& revision : queue.all()) {
      if (age_s(*revision) > kParkedForS) {
        ledger_.abandon(route, *revision, reason);
      } else {
        ledger_.explain(route, revision->id(), reason);
      }
    }
  }
  settled_();
}

// A heartbeat is not queued: a late one would only mislead.
std::shared_ptr<Courier> Dispatch::start_heartbeat(const HeartbeatRoute& route) {
  auto failing = std::make_shared<bool>(false);
  const auto settle = [failing](const std::string& error) {
    if (!error.empty() && !*failing) log_warning("a heartbeat was not delivered: {}", error);
    *failing = !error.empty();
  };
  return std::make_shared<Courier>(
      route.destination, [this, route, settle, due = Clock::now()](std::size_t room) mutable {
        Errands errands;
        if (room == 0) return errands;
        if (Clock::now() >= due) {
          due = Clock::now() + route.interval;
          errands.due.push_back(
              {[beat = heartbeat(route), route] { return letter_for(beat, route.destination); },
               settle});
        }
        errands.next = due;
        return errands;
      });
}

v1::Heartbeat Dispatch::heartbeat(const HeartbeatRoute& route) {
  v1::Heartbeat beat;
  *beat.mutable_time() = wall_time();
  *beat.mutable_start_time() = start_time_;
  beat.set_interval_s(std::chrono::duration<double>(route.interval).count());
  const std::scoped_lock lock(mutex_);
  for (const auto& [name, queue] : ledger_.queues()) {
    beat.set_pending_deliveries(beat.pending_deliveries() + queue.size());
    if (queue.failing()) beat.add_failing_routes(name);
  }
  beat.set_standing_faults(std::ranges::count_if(
      ledger_.by_sequence(), [](const auto& entry) { return is_standing_fault(*entry.second); }));
  return beat;
}

std::vector<RouteFigures> Dispatch::figures() {
  std::vector<RouteFigures> all;
  for (const auto& [route, queue] : ledger_.queues()) {
    const auto post = posts_.find(route);
    if (post == posts_.end() && queue.size() == 0) continue;
    RouteFigures one{
        .route = route, .pending = queue.size(), .abandoned = ledger_.abandoned(route)};
    for (const AlertPointer& revision : queue.all()) {
      one.oldest_pending_s = std::max(one.oldest_pending_s, age_s(*revision));
    }
    if (post != posts_.end()) {
      one.delivered = post->second.delivered;
      one.failed = post->second.failed;
    }
    all.push_back(one);
  }
  return all;
}

}  // namespace plumbline::server
