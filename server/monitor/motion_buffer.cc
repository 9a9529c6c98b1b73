#include "server/monitor/motion_buffer.h"

#include <cmath>
#include <utility>

#include "proto/messages.h"
#include "server/assess/displacement.h"

namespace plumbline::server {

void MotionBuffer::begin(const BuildingFile* watched, TimeNs shift_ns) {
  watched_ = watched;
  shift_ns_ = shift_ns;
}

void MotionBuffer::add(TimeNs time_ns, std::span<const double> acceleration,
                       const estimators::FastDrift& drift) {
  constexpr double kLongestS = 1;
  if (watched_ == nullptr) return;
  time_ns -= shift_ns_;
  const double rate_hz = watched_->conditioning.sample_rate_hz;
  auto& series = *update_.mutable_acceleration_m_per_s2();
  if (!series.empty()) {
    const double elapsed_s = to_seconds(time_ns - to_time_ns(update_.start_time()));
    if (held_s() >= kLongestS || std::abs(elapsed_s - held_s()) > 0.5 / rate_hz) send();
  }
  if (series.empty()) {
    update_.set_building(watched_->id);
    update_.set_sample_rate_hz(rate_hz);
    *update_.mutable_start_time() = to_timestamp(time_ns);
    for (std::size_t i = 0; i < acceleration.size(); ++i) series.Add();
  }
  for (int i = 0; i < series.size(); ++i) series[i].add_values(static_cast<float>(acceleration[i]));
  append_displacement(drift, *update_.mutable_axes());
}

std::vector<v1::LiveUpdate> MotionBuffer::end() {
  constexpr double kShortestS = 0.1;
  if (held_s() >= kShortestS) send();
  watched_ = nullptr;
  return std::exchange(ready_, {});
}

double MotionBuffer::held_s() const {
  if (update_.acceleration_m_per_s2().empty()) return 0;
  return update_.acceleration_m_per_s2(0).values_size() / update_.sample_rate_hz();
}

void MotionBuffer::send() {
  ready_.push_back(std::exchange(update_, {}));
}

}  // namespace plumbline::server
