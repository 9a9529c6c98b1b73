#pragma once

#include <condition_variable>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "server/api/http_connection.h"
#include "server/api/http_routes.h"
#include "server/api/listener.h"

namespace plumbline::server {

// Serves the dispatcher's methods under /api/v1, the assets, /healthz, /readyz and /metrics. Each
// connection has a thread, so a slow one delays no other; the listener bounds their number.
class HttpServer {
 public:
  HttpServer(Dispatcher& dispatcher, const std::vector<Asset>& assets, const ApiSettings& settings);
  // Gives responses under way a quarter of a second to end.
  ~HttpServer();

  const ingest::Address& address() const { return listener_.address(); }

 private:
  struct Exchange;
  struct TaggedAsset {
    Asset asset;
    std::string etag;
  };

  void accept(int socket, const std::string& peer);
  void release(int socket);
  void serve_connection(int socket, const std::string& peer);
  void answer(const Exchange& exchange);
  void answer_rpc(const Exchange& exchange);
  void answer_readiness(const Exchange& exchange);
  void answer_metrics(const Exchange& exchange);
  void answer_asset(const Exchange& exchange) const;

  Dispatcher& dispatcher_;
  const ApiSettings settings_;
  const TlsContext tls_;
  const HttpRoutes routes_;
  std::map<std::string, TaggedAsset> assets_;
  std::mutex mutex_;
  std::condition_variable released_;
  std::set<int> sockets_;
  Workers workers_;
  Listener listener_;
};

}  // namespace plumbline::server
