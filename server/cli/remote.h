#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "server/cli/client.h"
#include "server/cli/command.h"

namespace plumbline::server {

// What every command that asks a server something takes.
struct RemoteArguments {
  ServerArguments server;
  bool json = false;

  // `own` followed by the options of these.
  std::vector<Option> options_after(std::vector<Option> own);
  // The same without --json, for a command that saves a file.
  std::vector<Option> server_options_after(std::vector<Option> own);

  // Calls an RPC of plumbline.v1: "MonitorService.GetState".
  template <typename Response, typename Request>
  Response call(const std::string& rpc, const Request& request) const {
    constexpr auto kLongestAnalysis = std::chrono::seconds(600);
    Response response;
    Client(server).call("plumbline.v1." + rpc, request, response, kLongestAnalysis);
    return response;
  }

  // Saves the FileChunk stream of such an RPC, by default under the name that the server suggests.
  void download(const std::string& rpc, const google::protobuf::Message& request,
                std::string path) const;

  // Prints the message as JSON, or else `text`.
  void print(const google::protobuf::Message& message, const std::string& text) const;
};

}  // namespace plumbline::server
