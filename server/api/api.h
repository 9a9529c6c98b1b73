#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/caller.h"
#include "proto/outlet.h"

namespace plumbline::server {

struct Endpoint {
  std::string rpc;  // "plumbline.v1.MonitorService.GetState"
  Role role = Role::kOperate;
  // Below /api/v1, such as "GET /buildings/{building}"; empty for gRPC alone. Braces, the query and
  // the body fill the request's fields.
  std::string http;
};

// Takes each request of a call in order, then null when the client has sent its last.
using Receiver = std::function<void(const google::protobuf::Message*)>;

struct Route {
  Endpoint endpoint;
  std::function<Receiver(const Caller&, const std::shared_ptr<Outlet>&)> open;
};

// A file that HTTP serves to anyone, under a policy that lets a page load only from this server.
struct Asset {
  std::string path;  // "/" or "/app.js"
  std::string content_type;
  std::string bytes;
};

// The service code, which knows no transport: gRPC and HTTP both serve these routes. Handlers run
// on worker threads and may block. What they throw ends the call: an ApiError with its code,
// std::invalid_argument as an invalid argument, anything else as an internal error.
//
// A route that takes a stream of requests is different. It runs on the network's threads, so it
// must not block, and it owes each request exactly one response. Its call ends by itself once the
// client has sent its last request and all are answered.
class Api {
 public:
  void add(Route route) { routes_.push_back(std::move(route)); }
  const std::vector<Route>& routes() const { return routes_; }
  std::vector<Route>& routes() { return routes_; }

  void add_asset(Asset asset) { assets_.push_back(std::move(asset)); }
  const std::vector<Asset>& assets() const { return assets_; }

  // `handler(caller, request, outlet)` keeps the outlet for as long as it has things to send.
  template <typename Request, typename Handler>
  void add_stream(Endpoint endpoint, const Handler& handler) {
    add({std::move(endpoint), [handler](const Caller& caller, const std::shared_ptr<Outlet>& out) {
           return Receiver([handler, caller, out](const google::protobuf::Message* request) {
             if (request != nullptr) handler(caller, static_cast<const Request&>(*request), out);
           });
         }});
  }

  // `handler(caller, request)` returns the response.
  template <typename Request, typename Handler>
  void add_unary(Endpoint endpoint, const Handler& handler) {
    add_stream<Request>(std::move(endpoint), [handler](const Caller& caller, const Request& request,
                                                       const std::shared_ptr<Outlet>& out) {
      out->send(handler(caller, request));
      out->close();
    });
  }

 private:
  std::vector<Route> routes_;
  std::vector<Asset> assets_;
};

}  // namespace plumbline::server
