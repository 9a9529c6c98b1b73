#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "base/caller.h"
#include "server/cli/command.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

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

// A streaming call. One thread may write while another reads. Destruction cancels it.
class ClientStream {
 public:
  virtual ~ClientStream() = default;
  // False once the call is over; read() then tells why.
  virtual bool write(const google::protobuf::Message& request) = 0;
  virtual void end_writes() = 0;
  // False at the stream's orderly end; throws as Client::call does at any other.
  virtual bool read(google::protobuf::Message& response) = 0;
  // Safe from any thread. A read that is waiting returns false.
  virtual void cancel() = 0;
};

// A gRPC client. RPCs go by their full names: "plumbline.v1.MonitorService.GetState".
class Client {
 public:
  explicit Client(const ServerArguments& server);
  ~Client();

  // Throws ServerUnreachable, or the server's ApiError.
  void call(const std::string& rpc, const google::protobuf::Message& request,
            google::protobuf::Message& response,
            std::chrono::seconds limit = std::chrono::seconds(30)) const;
  std::unique_ptr<ClientStream> open(const std::string& rpc) const;

 private:
  struct Link;
  std::unique_ptr<Link> link_;
};

}  // namespace plumbline::server
