#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace plumbline::v1 {
class Alert;
}  // namespace plumbline::v1

namespace plumbline::server {

using AlertPointer = std::shared_ptr<const v1::Alert>;

// The revisions that wait for one route. Each alert has a lane: its revisions leave one at a time
// and in order, while lanes never wait for each other.
class RouteQueue {
 public:
  using Time = std::chrono::steady_clock::time_point;

  // A new revision is tried at once, so it ends its lane's back-off.
  void push(AlertPointer revision);

  // Marks at most `room` revisions as under way, the gravest first. Lowers `next` to the time when
  // a lane that is backing off falls due.
  std::vector<AlertPointer> take(std::size_t room, Time now, Time& next);
  void remove(const std::string& id, std::uint32_t revision);
  // Backs off: half a second, doubling up to 30 s.
  void failed(const std::string& id, Time now);
  void end_back_off();

  // What to give up when the queue is full: exercises, then faults, then warnings, the oldest
  // first. Null when all is under way.
  AlertPointer least_needed() const;
  // Each alert's in order.
  std::vector<AlertPointer> all() const;
  std::size_t size() const { return size_; }
  bool failing() const;

 private:
  struct Lane {
    std::vector<AlertPointer> waiting;
    bool under_way = false;
    bool has_news = false;  // Since the attempt under way began.
    int failures = 0;
    Time due;
  };

  std::map<std::string, Lane> lanes_;
  std::size_t size_ = 0;
};

}  // namespace plumbline::server
