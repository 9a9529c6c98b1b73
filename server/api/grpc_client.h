#pragma once

#include <chrono>
#include <map>
#include <memory>
#include <string>

#include "base/caller.h"

namespace google::protobuf {
class Message;
}  // namespace google::protobuf

namespace plumbline::server {

using ClientHeaders = std::map<std::string, std::string>;

struct ClientTarget {
  std::string address;  // HOST:PORT
  bool uses_tls = false;
  std::string trusted_certificates;  // In PEM form. Empty for the system's.
  // If set, TLS is used, and the server must show this very certificate, whatever its name.
  std::string pinned_certificate;
  ClientHeaders headers;  // For every call.
  // Another node of a cluster: no proxy is used, and opening a call never waits for a connection.
  bool is_node = false;

  bool operator==(const ClientTarget&) const = default;
};

// The first certificate of a PEM file, without whatever else the file holds. Empty for none.
std::string first_certificate(const std::string& pem);

// A streaming call. One thread may write while another reads. Destruction cancels it.
class ClientStream {
 public:
  virtual ~ClientStream() = default;
  // False once the call is over; read() then tells why.
  virtual bool write(const google::protobuf::Message& request) = 0;
  virtual void end_writes() = 0;
  // False at the stream's orderly end; throws as GrpcClient::call does at any other.
  virtual bool read(google::protobuf::Message& response) = 0;
  // Safe from any thread. A read that is waiting returns false.
  virtual void cancel() = 0;
};

// RPCs go by their full names: "plumbline.v1.MonitorService.GetState".
class GrpcClient {
 public:
  explicit GrpcClient(const ClientTarget& target);
  ~GrpcClient();

  // Throws ServerUnreachable, or the server's ApiError.
  void call(const std::string& rpc, const google::protobuf::Message& request,
            google::protobuf::Message& response,
            std::chrono::seconds limit = std::chrono::seconds(30)) const;
  std::unique_ptr<ClientStream> open(const std::string& rpc,
                                     const ClientHeaders& headers = {}) const;

 private:
  struct Link;
  std::unique_ptr<Link> link_;
};

}  // namespace plumbline::server
