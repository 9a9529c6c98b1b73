#pragma once

#include <memory>
#include <string>

#include "ingest/sources/address.h"
#include "server/api/api_settings.h"

namespace plumbline::server {

class Dispatcher;

// Serves the dispatcher's methods over gRPC, with health checking and reflection.
class GrpcServer {
 public:
  GrpcServer(Dispatcher& dispatcher, const ApiSettings& settings);
  // Gives open calls half a second to end.
  ~GrpcServer();

  const ingest::Address& address() const;

 private:
  class Running;
  std::unique_ptr<Running> running_;
};

}  // namespace plumbline::server
