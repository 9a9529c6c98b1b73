#pragma once

#include <string>

#include "server/alerts/transport.h"

namespace plumbline::v1 {
class Alert;
class Heartbeat;
}  // namespace plumbline::v1

namespace plumbline::server {

// `sender` and `follows` are for CAP; see to_cap.
Payload payload_for(const v1::Alert& alert, const Destination& destination,
                    const std::string& sender, bool follows);
Payload payload_for(const v1::Heartbeat& heartbeat, const Destination& destination);

}  // namespace plumbline::server
