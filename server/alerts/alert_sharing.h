#pragma once

#include <functional>
#include <string>
#include <string_view>

namespace plumbline::v1 {
class Alert;
}  // namespace plumbline::v1

// In a cluster every node keeps every alert, and the nodes tell each other of each change.

namespace plumbline::server {

// The one alert about the cluster as a whole. A node's own alerts end in node_suffix().
inline constexpr std::string_view kRedundancyAlert = "system-redundancy";

inline std::string node_suffix(const std::string& node) {
  return node.empty() ? "" : "@" + node;
}

// What a node does about an alert.
enum class AlertPart {
  kSends,
  kStandsBy,  // It sends what the other node has not delivered in time.
  kShows,
};

// Ties an alert centre to its cluster. The first two must not block or call back.
struct AlertSharing {
  std::string node;  // Empty for a single server.
  std::function<AlertPart(const v1::Alert&)> part_in;
  // Gets each alert as it stands after a change that was made here.
  std::function<void(const v1::Alert&)> share;
  // Returns once the changes so far have gone both ways, or the database has taken too long.
  std::function<void()> exchange;
};

}  // namespace plumbline::server
