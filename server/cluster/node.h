#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "base/metrics.h"
#include "server/alerts/alert_sharing.h"
#include "server/api/api.h"
#include "server/api/api_settings.h"
#include "server/api/authenticator.h"
#include "server/cluster/cluster_settings.h"

namespace plumbline::server {

class Portfolio;
class Services;

// This server's part in a cluster. The calls are listed in the order of a server's life, and are
// for its main thread, unless they say otherwise.
class Node {
 public:
  // The services and the portfolio need not have been constructed yet.
  Node(const ClusterSettings& settings, const std::string& database_url,
       const std::filesystem::path& folder, Services& services, Portfolio& portfolio);
  ~Node();

  // For the alert centre, which must not outlive this.
  AlertSharing alert_sharing();
  // Before the portfolio has buildings. Throws std::invalid_argument if the name is in use.
  void attach();
  // Last of all routes, since it makes some of them pass their calls on.
  void add_routes(Api& api);
  // Returns once the other nodes know of this one, or the database has failed to answer.
  void join(const std::string& grpc_address, const ApiSettings& api);

  // Once a second, and when the buildings have changed. The lease runs out if this stops.
  void tick();
  // Whether this node takes the building's samples. Until it knows, it goes by its last run.
  bool runs(const std::string& building) const;
  // Why results cannot be stored, although the database answers.
  std::optional<std::string> refusal() const;

  // These are for any thread.
  std::optional<Caller> identify(const Credentials& credentials) const;
  bool has_joined() const;
  void collect_metrics(MetricSink& sink) const;

  // Once the server takes no more samples, so that the last of them are still passed on.
  void stop();

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace plumbline::server
