#pragma once

#include <span>
#include <vector>

#include "ingest/conditioning/conditioner.h"
#include "ingest/conditioning/disturbance.h"
#include "ingest/conditioning/frames.h"
#include "ingest/conditioning/health_log.h"

namespace plumbline::ingest {

// Keeps a knock, a calibration pulse or an offset step from passing as motion.
//
// When a channel at rest starts abruptly, the frames wait until another level bears it out or its
// shape tells what it is. In doubt it passes unchanged. A channel in motion is never touched, so
// only the first stirring of an earthquake waits, and its strong motion does not.
class DisturbanceGate {
 public:
  DisturbanceGate(const ConditioningSetup& setup, std::span<HealthLog> logs, FrameStage next);

  void push(FrameIndex frame, std::span<double> values);
  // Emits what is held. The next frame starts a new stream.
  void finish();

  // The sum of the offset steps that were taken out.
  double steps_m_per_s2(std::size_t channel) const { return channels_[channel].steps; }

 private:
  struct Channel {
    int level = 0;
    double steps = 0;

    // At rest or not, it is followed by fading means.
    FrameIndex seen_frame = kBeforeAnyFrame;
    int learned = 0;
    double baseline = 0;
    double smoothed = 0;
    double power = 0;
    double smoothed_power = 0;

    bool suspect = false;
    FrameIndex onset_frame = 0;
    double peak = 0;

    // It moves and the building does not, so it is out.
    bool alone = false;
    int calm_frames = 0;
    int frames_out = 0;
  };

  void restart(Channel& channel, FrameIndex frame) const;
  bool stands_out(const Channel& channel, double departure) const;
  void learn(Channel& channel, double value) const;
  void follow_suspect(std::size_t index, FrameIndex frame, double value);
  void follow_alone(std::size_t index, double& value);
  void judge(std::size_t index, FrameIndex frame);
  bool borne_out(const Channel& suspect) const;
  bool building_is_still(const Channel& channel) const;
  void acquit(std::size_t index);
  void overwrite(std::size_t index, double value);
  void remove(std::size_t index, const OnsetFinding& finding);
  void cut_short();
  void release();
  double& held(FrameIndex frame, std::size_t index) {
    return held_[(frame - held_frame_) * channels_.size() + index];
  }
  FrameIndex held_end() const { return held_frame_ + std::ssize(held_) / std::ssize(channels_); }

  FrameGrid grid_;
  std::span<HealthLog> logs_;
  FrameStage next_;
  int cell_frames_;
  int second_frames_;
  int memory_frames_;
  double smoothing_gain_;
  double memory_gain_;
  std::vector<Channel> channels_;
  int suspects_ = 0;
  FrameIndex held_frame_ = 0;  // The first.
  std::vector<double> held_;   // Frame after frame, with no gap.
  std::vector<double> departures_;
};

}  // namespace plumbline::ingest
