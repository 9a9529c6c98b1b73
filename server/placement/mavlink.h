#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <string>

#include "base/descriptor.h"
#include "estimators/structure/geometry.h"

namespace plumbline::server {

struct MavlinkArguments {
  std::string address;  // Without one, nothing is sent.
  std::string frame = "body";
  int system = 1;
};

// Tells an autopilot where to land, by MAVLink 2's LANDING_TARGET over UDP. Debian has no MAVLink
// library, and this is the only message.
class LandingTargetSender {
 public:
  // Throws std::invalid_argument for a bad address, frame or system.
  explicit LandingTargetSender(MavlinkArguments arguments);

  // Never waits: a target that is late is of no use.
  void send(double time_s, int location, const estimators::Pose& vehicle_from_pad,
            const estimators::Pose& ground_from_vehicle);

 private:
  MavlinkArguments arguments_;
  Descriptor socket_;
  sockaddr_storage destination_{};
  socklen_t destination_size_ = 0;
  std::uint8_t sequence_ = 0;
};

}  // namespace plumbline::server
