#pragma once

#include <string>
#include <vector>

#include "server/api/grpc_client.h"
#include "server/cli/command.h"

namespace plumbline::server {

// The arguments of every command that talks to a server.
struct ServerArguments {
  std::string address = "127.0.0.1:7470";
  std::string token_file;  // Without one, $PLUMBLINE_TOKEN is used where it is set.
  // TLS is the default for any address but loopback.
  bool tls = false;
  bool no_tls = false;
  std::string tls_ca;

  std::vector<Option> options();
};

// A client of the server that a command's arguments name.
class Client : public GrpcClient {
 public:
  explicit Client(const ServerArguments& server);
};

}  // namespace plumbline::server
