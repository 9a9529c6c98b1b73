#include "server/cli/remote.h"

#include <filesystem>
#include <iostream>

#include "plumbline/v1/monitor_service.pb.h"
#include "proto/messages.h"
#include "server/cli/output_file.h"

namespace plumbline::server {

std::vector<Option> RemoteArguments::server_options_after(std::vector<Option> own) {
  std::ranges::move(server.options(), std::back_inserter(own));
  return own;
}

std::vector<Option> RemoteArguments::options_after(std::vector<Option> own) {
  own = server_options_after(std::move(own));
  own.push_back({"--json", &json, "Print JSON"});
  return own;
}

void RemoteArguments::download(const std::string& rpc, const google::protobuf::Message& request,
                               std::string path) const {
  const Client client(server);
  const std::unique_ptr<ClientStream> stream = client.open("plumbline.v1." + rpc);
  stream->write(request);
  stream->end_writes();
  std::string content;
  for (v1::FileChunk chunk; stream->read(chunk);) {
    if (path.empty()) path = std::filesystem::path(chunk.name()).filename();
    content += chunk.data();
  }
  write_output(path, [&](std::ostream& out) { out << content; });
  std::cerr << "wrote " << path << '\n';
}

void RemoteArguments::print(const google::protobuf::Message& message,
                            const std::string& text) const {
  std::cout << (json ? to_json(message) : text);
}

}  // namespace plumbline::server
