#pragma once

#include <span>
#include <string>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/frames.h"
#include "ingest/conditioning/health_log.h"

namespace plumbline::ingest {

// Finds a channel of likely reversed polarity or wrong units. At long periods, parallel sensors on
// nearby levels move together and about as far; one that mirrors its neighbour, or copies it at
// another scale, is set up wrongly. It only reports: the frames stay as they are.
class NeighbourCheck {
 public:
  NeighbourCheck(const ConditioningSetup& setup, std::span<HealthLog> logs);

  void push(std::span<const double> values);
  void end_second(TimeNs time_ns);
  // Judges the motion so far. The next frame starts a new stream.
  void finish(TimeNs time_ns);

 private:
  // Band-passed around 0.2 Hz, in steps of a tenth of a second.
  struct Channel {
    double sum = 0;
    double offset = kOut;
    double half_way = 0;
    double slow = 0;
    double strongest = 0;  // Away from the offset, in this second.
  };
  // Between two channels that are next in height.
  struct Link {
    std::size_t lower = 0;
    std::size_t upper = 0;
    double sign = 1;
    int stories = 0;
    double largest_ratio = 1;
    double lower_power = 0;
    double upper_power = 0;
    double cross = 0;
    bool reversed = false;
    bool out_of_scale = false;
  };
  using Chain = std::vector<Link>;

  void end_step();
  void judge(TimeNs time_ns);
  void blame(const Chain& chain, bool Link::* broken, Fault fault, TimeNs time_ns,
             const char* detail);
  void start_over();

  std::span<HealthLog> logs_;
  int step_frames_;
  int frames_ = 0;
  std::vector<Channel> channels_;
  std::vector<Chain> chains_;
  int shaking_s_ = 0;
  int calm_s_ = 0;
  std::vector<std::pair<std::size_t, Fault>> blamed_;
};

}  // namespace plumbline::ingest
