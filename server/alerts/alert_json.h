#pragma once

#include <string>

namespace plumbline::v1 {
class Alert;
}  // namespace plumbline::v1

namespace plumbline::server {

// The JSON that to_json gives, on one line. Protobuf 3.21's printer rebuilds its description of
// every type at each call, which was the largest cost when many buildings alert at once.
std::string alert_json(const v1::Alert& alert);

}  // namespace plumbline::server
