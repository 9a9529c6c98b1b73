#pragma once

#include <functional>
#include <optional>
#include <string>

#include "plumbline/v1/alert.pb.h"
#include "server/cluster/assignment.h"

namespace plumbline::server {

// Tells when the loss of one more node would leave a building unwatched. No I/O, clock or lock.
class RedundancyWatch {
 public:
  explicit RedundancyWatch(std::string node) : node_(std::move(node)) {}

  // The finding that raises or clears the alert, if this node is the one to report it and is sure.
  std::optional<v1::Alert> update(const Plan& plan,
                                  const std::function<bool(const std::string&)>& can_reach,
                                  double now_s);

 private:
  const std::string node_;
  std::optional<double> lacking_since_s_;
  bool has_been_whole_ = false;
};

}  // namespace plumbline::server
