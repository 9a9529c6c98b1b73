#pragma once

#include <deque>
#include <list>
#include <memory>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

#include "ingest/sources/network.h"
#include "ingest/sources/received_block.h"

namespace plumbline::ingest {

// Puts the backlogs of one building's channels in time order after a break. Otherwise the first to
// arrive would move the building's time on, and the others would count as silent and then as late.
// A channel waits only just after it has resumed, and only for those of its own buildings.
class BacklogMerger {
 public:
  BacklogMerger(Network& network, ReceivedSink sink);

  void set_buildings(const ChannelsByBuilding& buildings);
  // The channel's samples have come up to this time.
  void note(const std::string& channel, TimeNs head_ns);
  // A backlog of the channel is about to come. None of it is held beyond `until`.
  void expect_backlog(const std::string& channel, SteadyTime until);
  // A ReceivedSink. It gives each block the number of its channel's first building.
  void take(std::vector<ReceivedBlock> blocks, Archive::Durable durable);

 private:
  struct Held {
    ReceivedBlock block;
    std::shared_ptr<SplitDelivery> delivery;
  };
  struct Lane {
    std::optional<TimeNs> head_ns;
    // It never changes, since the channel's later blocks could then overtake earlier ones.
    std::optional<std::size_t> first_building;
    std::vector<const std::vector<Lane*>*> buildings;
    TimeNs resumed_ns = 0;  // The head when the backlog began.
    SteadyTime until;
    std::list<Held> held;
    bool is_merging = false;
  };

  static TimeNs neighbours_reach_ns(const Lane& lane);
  void release(std::span<Lane* const> lanes);
  void end_merging_at(SteadyTime time);
  void end_overdue_merging();

  const ReceivedSink sink_;
  const std::unique_ptr<Timer> timer_;
  SteadyTime timer_due_ = SteadyTime::max();
  std::unordered_map<std::string, Lane> lanes_;
  std::deque<std::vector<Lane*>> buildings_;
  std::vector<Lane*> merging_;
};

}  // namespace plumbline::ingest
