#pragma once

#include <chrono>
#include <memory>
#include <string>

#include "server/cli/client.h"

namespace plumbline::server {

// Opens a stream of samples that fails with ServerUnreachable once the server has owed an answer
// for `limit`, as one that hangs or is cut off does. It takes in answers as they come, so the
// limit holds however late the caller reads them. They wait in memory: one for each request.
std::unique_ptr<ClientStream> open_watched_stream(const Client& client, const std::string& rpc,
                                                  std::chrono::seconds limit);

}  // namespace plumbline::server
