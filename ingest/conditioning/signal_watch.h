#pragma once

#include <span>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/frames.h"
#include "ingest/conditioning/health_log.h"

namespace plumbline::ingest {

// Whether two horizontal channels lie along one line, pointing the same way or opposite ways.
bool are_parallel(const ChannelSetup& a, const ChannelSetup& b);

// Judges each channel a second at a time: its noise, a flat line, and a size that no acceleration
// has. A flat channel is out until its value changes.
class SignalWatch {
 public:
  SignalWatch(const ConditioningSetup& setup, std::span<HealthLog> logs);

  void push(std::span<double> values);
  void end_second(TimeNs time_ns);
  void reset();

  // The root mean square in the quieter seconds of the last four minutes.
  double noise_m_per_s2(std::size_t channel) const;

 private:
  struct Channel {
    std::vector<std::size_t> parallel;
    bool ground = false;

    double last = kOut;
    double exact_rest = kOut;  // Where it began, if it began with no noise.
    bool has_moved = false;
    bool flat = false;

    // The present second. The sums are of departures from `origin`.
    int count = 0;
    int changes = 0;
    double origin = 0;
    double sum = 0;
    double squares = 0;
    double step_squares = 0;

    double deviation = 0;  // Of the last second.
    int still_s = 0;
    int others_lively_s = 0;  // While it was still.
    int others_shaking_s = 0;
    int lively_s = 0;  // Unbroken, up to the stillness.
    int noisy_s = 0;
    double noisy_level = 0;
    std::vector<float> deviations;
    std::size_t next_deviation = 0;
  };

  void check_noise(std::size_t index, TimeNs time_ns);
  void check_flat_line(std::size_t index, TimeNs time_ns);
  void check_size(std::size_t index, TimeNs time_ns);

  double rate_hz_;
  std::span<HealthLog> logs_;
  std::vector<Channel> channels_;
};

}  // namespace plumbline::ingest
