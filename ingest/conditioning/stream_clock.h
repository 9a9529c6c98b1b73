#pragma once

#include <deque>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ingest/archive/layers.h"
#include "ingest/conditioning/clock_map.h"

namespace plumbline::ingest {

// The server's clocks. The steady one never steps, and starts anywhere.
struct Now {
  TimeNs wall_ns = 0;
  TimeNs steady_ns = 0;
};

// Picks one building's live stream out of the blocks that arrive, and gives it a time that runs on
// evenly whatever the digitizers' clocks do. docs/channel-health.md has the rules.
//
// A block that does not fit the stream waits, with those that follow on from it, until the evidence
// says what it is: the same stream after a step of its clock, a stream to move to, or samples from
// beside it, such as a backlog. Every block is in the end either accepted or set aside.
class StreamClock {
 public:
  struct Accepted {
    SampleBlock block;  // In the stream's time.
    int layer = 0;
    TimeNs shift_ns = 0;
    bool was_set_aside = false;
  };
  struct Step {
    std::string channel;
    double ahead_s = 0;  // How far its clock jumped.
  };
  struct Outcome {
    std::vector<Accepted> accepted;
    std::vector<SampleSpan> set_aside;
    std::vector<Step> steps;
    // Time has gone back. The caller ends its stream and then calls begin_anew().
    bool must_begin_anew = false;
  };

  // `lag_s` is how long the channels wait for each other.
  explicit StreamClock(double lag_s);
  // Carries on a stream whose channels have reached `heads_ns`.
  void resume(const ClockMap& map, const std::map<std::string, TimeNs>& heads_ns, TimeNs start_ns,
              Now now);

  // The blocks arrived together. `shaking` says whether an event is under way.
  Outcome push(std::vector<LayeredBlock> blocks, Now now, bool shaking);
  // Once a second.
  Outcome tick(Now now, bool shaking);
  Outcome begin_anew(Now now);
  // Sets aside all that waits.
  Outcome finish();

  // Segments that ended before this are no longer needed.
  void forget_before(TimeNs time_ns);

  // The samples that are neither accepted nor set aside yet.
  SampleSpans waiting() const;
  ClockMap map() const;
  std::map<std::string, TimeNs> heads_ns() const;
  TimeNs start_ns() const { return start_ns_; }
  // The end of the newest sample, in the stream's time.
  std::optional<TimeNs> newest_ns() const { return newest_ns_; }
  // The stream's time less the stamps, for most channels, and the channels for which it is not.
  TimeNs usual_shift_ns() const;
  std::vector<std::string> channels_out_of_step() const;
  // Whether some channel's samples come as fast as they are taken.
  bool is_real_time() const;
  // Whether the channel's samples are in the stream at present.
  bool has(const std::string& channel) const;
  // No channel has sent a second block, so the stream may be a stray.
  bool is_tentative() const;

 private:
  // Blocks that follow on from each other, and not from the stream.
  struct Run {
    std::deque<LayeredBlock> blocks;
    TimeNs first_arrival_ns = 0;
    TimeNs last_arrival_ns = 0;
    // The channel has gone on in the stream meanwhile, or the run has outgrown its room. Its blocks
    // have been set aside, and it can no longer be a step.
    bool is_aside = false;
    // Since the stream last advanced.
    int unopposed_blocks = 0;
    double unopposed_s = 0;

    TimeWindow stamps() const;
  };
  struct Channel {
    std::vector<ClockSegment> segments;
    TimeNs shift_ns = 0;
    std::optional<TimeNs> head_ns;
    int blocks = 0;  // In the stream, counted up to two.
    double block_s = 0;
    TimeNs arrival_ns = 0;
    // Its delay has stayed near `delay_s` since this time.
    double delay_s = 0;
    TimeNs steady_since_ns = 0;
    Run run;

    bool is_real_time() const;
    bool is_overdue(Now now) const;
    bool run_keeps_pace() const;
  };
  struct Vote {
    int allies = 0;     // Channels with a run near the same time,
    int opponents = 0;  // and those in the stream without one.
  };

  void offer(LayeredBlock block, Now now, Outcome& outcome);
  bool fits(const Channel& channel, const LayeredBlock& layered) const;
  void accept(Channel& channel, LayeredBlock layered, bool was_set_aside, Now now,
              Outcome& outcome);
  static void hold(Channel& channel, LayeredBlock layered, Now now, Outcome& outcome);
  static void set_aside(Run& run, Outcome& outcome);
  void admit(Channel& channel, Now now, Outcome& outcome);
  void move_to(Channel& leader, Now now, Outcome& outcome);

  void decide(Now now, bool shaking, Outcome& outcome);
  std::optional<TimeNs> shift_of_neighbour(const Channel& channel) const;
  std::optional<TimeNs> shift_after_step(const Channel& channel, Now now, bool shaking) const;
  bool should_move_to(const Channel& channel, Now now) const;
  Vote vote_on(const Channel& channel) const;
  bool is_in_stream(const Channel& channel) const;
  double ahead_s(const Channel& channel, TimeNs stamp_ns) const;

  double lag_s_;
  std::map<std::string, Channel> channels_;
  TimeNs start_ns_ = 0;
  TimeNs resumed_ns_ = 0;  // The start, or the end of the latest outage.
  std::optional<TimeNs> newest_ns_;
  TimeNs advance_arrival_ns_ = 0;
  std::string leader_;  // The channel whose run begin_anew() takes.
};

}  // namespace plumbline::ingest
