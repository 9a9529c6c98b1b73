#pragma once

#include <memory>

#include "server/serve/server_file.h"

namespace plumbline::server {

// The whole running server, from construction to destruction. Destruction saves all that was taken
// in but does not wait for final passes, which the next start repeats; the process must then end
// without running static destructors.
class Server {
 public:
  explicit Server(const ServerSettings& settings);
  ~Server();

  // Takes new building files and alert routes. Throws, and changes nothing, when one is bad.
  void reload(const ServerSettings& settings);
  // Records a reload's outcome in the audit trail and, while it fails, as an alert.
  void note_reload(const std::optional<std::string>& failure);

  std::string grpc_address() const;
  std::string http_url() const;

  // Once a second: what depends on the wall clock.
  void tick();

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace plumbline::server
