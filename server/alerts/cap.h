#pragma once

#include <string>

namespace plumbline::v1 {
class Alert;
}  // namespace plumbline::v1

namespace plumbline::server {

// One revision as a message of OASIS's Common Alerting Protocol 1.2. It is an Update or a Cancel
// when `follows` says that the receiver has had an earlier revision, and otherwise an Alert.
std::string to_cap(const v1::Alert& alert, const std::string& sender, bool follows);

}  // namespace plumbline::server
