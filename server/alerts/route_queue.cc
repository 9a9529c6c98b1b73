#include "server/alerts/route_queue.h"

#include <algorithm>
#include <tuple>

#include "server/alerts/alert_rules.h"

namespace plumbline::server {
namespace {

constexpr std::chrono::milliseconds kFirstBackOff(500);
// Short, because an alert loses its worth by the minute once the destination is back.
constexpr std::chrono::milliseconds kLongestBackOff(30'000);
constexpr int kMostDoublings = 10;

// Smaller is graver.
auto rank(const v1::Alert& alert) {
  return std::tuple(alert.exercise(), is_fault(alert), -alert.severity());
}

}  // namespace

void RouteQueue::push(AlertPointer revision) {
  Lane& lane = lanes_[revision->id()];
  lane.waiting.push_back(std::move(revision));
  lane.due = {};
  lane.has_news = true;
  ++size_;
}

std::vector<AlertPointer> RouteQueue::take(std::size_t room, Time now, Time& next) {
  if (room == 0) return {};
  std::vector<Lane*> due;
  for (auto& [id, lane] : lanes_) {
    if (lane.under_way) continue;
    if (lane.due <= now) {
      due.push_back(&lane);
    } else {
      next = std::min(next, lane.due);
    }
  }
  const auto end = due.begin() + static_cast<std::ptrdiff_t>(std::min(room, due.size()));
  std::ranges::partial_sort(due, end, {}, [](const Lane* lane) {
    return std::tuple(rank(*lane->waiting.back()), lane->due, lane->waiting.front()->sequence());
  });
  due.erase(end, due.end());
  std::vector<AlertPointer> taken;
  for (Lane* lane : due) {
    lane->under_way = true;
    lane->has_news = false;
    taken.push_back(lane->waiting.front());
  }
  return taken;
}

void RouteQueue::remove(const std::string& id, std::uint32_t revision) {
  const auto found = lanes_.find(id);
  if (found == lanes_.end()) return;
  Lane& lane = found->second;
  if (lane.waiting.front()->revision() == revision) lane = {.waiting = std::move(lane.waiting)};
  size_ -= std::erase_if(lane.waiting, [&](auto& one) { return one->revision() == revision; });
  if (lane.waiting.empty()) lanes_.erase(found);
}

void RouteQueue::failed(const std::string& id, Time now) {
  Lane& lane = lanes_.at(id);
  lane.under_way = false;
  if (!lane.has_news) {
    lane.due = now + std::min(kFirstBackOff * (1 << lane.failures), kLongestBackOff);
  }
  lane.failures = std::min(lane.failures + 1, kMostDoublings);
}

void RouteQueue::end_back_off() {
  for (auto& [id, lane] : lanes_) lane.due = {};
}

AlertPointer RouteQueue::least_needed() const {
  const auto order = [](const AlertPointer& one) {
    return std::tuple(rank(*one), ~one->sequence());
  };
  const AlertPointer* least = nullptr;
  for (const auto& [id, lane] : lanes_) {
    for (std::size_t i = lane.under_way ? 1 : 0; i < lane.waiting.size(); ++i) {
      if (least == nullptr || order(lane.waiting[i]) > order(*least)) least = &lane.waiting[i];
    }
  }
  return least != nullptr ? *least : nullptr;
}

std::vector<AlertPointer> RouteQueue::all() const {
  std::vector<AlertPointer> revisions;
  for (const auto& [id, lane] : lanes_) {
    revisions.insert(revisions.end(), lane.waiting.begin(), lane.waiting.end());
  }
  return revisions;
}

bool RouteQueue::failing() const {
  return std::ranges::any_of(lanes_, [](const auto& entry) { return entry.second.failures > 0; });
}

}  // namespace plumbline::server
