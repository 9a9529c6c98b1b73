#pragma once

#include <span>
#include <vector>

#include "estimators/drift/building_drift.h"
#include "plumbline/v1/building.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

// Gathers one building's frames into live updates of 0.1 to 1 s, while someone watches.
class MotionBuffer {
 public:
  // Frames count only between these two, which stand around the handling of one packet.
  // `watched` is null when nobody watches. `shift_ns` is the frames' time less the stamps.
  void begin(const BuildingFile* watched, TimeNs shift_ns);
  void add(TimeNs time_ns, std::span<const double> acceleration,
           const estimators::FastDrift& drift);
  std::vector<v1::LiveUpdate> end();

  // Drops what is held, as when the building's sensors change.
  void clear() { update_.Clear(); }

 private:
  double held_s() const;
  void send();

  std::vector<v1::LiveUpdate> ready_;
  TimeNs shift_ns_ = 0;
  const BuildingFile* watched_ = nullptr;
  v1::LiveUpdate update_;
};

}  // namespace plumbline::server
