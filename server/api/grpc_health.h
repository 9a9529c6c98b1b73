#pragma once

#include <grpcpp/generic/async_generic_service.h>

#include <memory>
#include <set>
#include <string>

namespace plumbline::server {

// Answers grpc.health.v1.Health, and refuses every other call that has no route. gRPC's own health
// service starts threads that poll every socket, and that would add a wake-up to each packet.
struct GrpcHealth {
  // Takes calls from now on. Each holds `queue_keeper` until it has no more use for the queue.
  void start(grpc::ServerCompletionQueue& queue, const std::shared_ptr<void>& queue_keeper);

  grpc::AsyncGenericService service;
  std::set<std::string> serving = {""};  // The names of services. The empty one means the server.
};

}  // namespace plumbline::server
