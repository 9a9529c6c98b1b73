#pragma once

#include <span>
#include <string>

#include "estimators/drift/building_drift.h"
#include "plumbline/v1/building.pb.h"
#include "server/building/building_file.h"

namespace plumbline::server {

class LiveFeed;

// Gathers one building's frames into live updates of 0.1 to 1 s, while someone watches.
class MotionBuffer {
 public:
  explicit MotionBuffer(LiveFeed& feed) : feed_(feed) {}

  // Frames count only between these two, which stand around the handling of one packet.
  void begin(const BuildingFile& building);
  void add(TimeNs time_ns, std::span<const double> acceleration,
           const estimators::FastDrift& drift);
  void end();

  // Drops what is held, as when the building's sensors change.
  void clear() { update_.Clear(); }

 private:
  double held_s() const;
  void send();

  LiveFeed& feed_;
  const BuildingFile* watched_ = nullptr;
  v1::LiveUpdate update_;
};

}  // namespace plumbline::server
