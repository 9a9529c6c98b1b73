#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ingest/conditioning/aligner.h"

namespace plumbline::ingest {

// Decides what time it is, from the samples alone, and keeps wrong times from the aligner.
//
// A block far from the building's time is a stray: an outage has ended, or a clock is wrong. Strays
// wait here. The building moves to their time when the channels agree on it or the others have
// stopped; while the others carry on, the strays are dropped.
class ClockVote {
 public:
  ClockVote(const ConditioningSetup& setup, std::span<HealthLog> logs, Aligner& aligner);

  void offer(std::size_t channel, const SampleBlock& block);
  // After each set of blocks that arrived together.
  void decide();
  // Ends the stream: strays go on if nothing speaks against them, and are dropped otherwise.
  void finish();

 private:
  struct Voter {
    std::vector<SampleBlock> strays;  // In time order.
    double unopposed_s = 0;           // Of strays since the building's time last advanced.
    int unopposed_blocks = 0;
    bool joined = false;  // It has been on the building's time since that last moved.
    std::optional<TimeNs> offered_end_ns;
  };
  struct Jump {
    TimeNs from_ns;
    TimeNs to_ns;
  };

  std::optional<TimeNs> now_ns() const;
  bool is_ahead(const SampleBlock& block) const;
  bool is_behind(std::size_t channel, const SampleBlock& block) const;
  bool was_jumped_over(const SampleBlock& block) const;
  bool wins(std::size_t channel, bool last_chance) const;
  bool move_once(bool last_chance);
  void move_to(TimeNs time_ns);
  void readmit(std::size_t channel);
  void readmit_all();
  void drop_strays(std::size_t channel, std::size_t count);

  std::span<HealthLog> logs_;
  Aligner& aligner_;
  double lag_s_;
  TimeNs margin_ns_;
  std::vector<Voter> voters_;
  std::optional<TimeNs> began_ns_;  // The time that the building last took up.
  std::optional<Jump> jump_;        // The latest, if forwards.
};

}  // namespace plumbline::ingest
