#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/api/api.h"

namespace plumbline::v1 {
class AuditEntry;
}  // namespace plumbline::v1

namespace plumbline::server {

class TomlTable;

struct ApiSettings {
  std::string grpc_address = "127.0.0.1:7470";
  std::string http_address = "127.0.0.1:7471";
};

// Reads the [api] section of the server's file.
ApiSettings read_api_settings(const TomlTable& table);

struct ApiHooks {
  std::function<std::optional<std::string>()> not_ready;  // The reason, while there is one.
  std::function<void(const v1::AuditEntry&)> audit;       // Each call that needs Role::kOperate.
};

// Serves `api` over gRPC and HTTP, behind the access rules, from construction to destruction. The
// destructor ends open calls and waits for running handlers.
class FrontDoor {
 public:
  FrontDoor(Api api, const ApiSettings& settings, const std::filesystem::path& data_dir,
            ApiHooks hooks);
  ~FrontDoor();

  // As bound, so with the chosen port where 0 was asked for.
  std::string grpc_address() const;
  std::string http_address() const;

 private:
  class Listeners;
  std::unique_ptr<Listeners> listeners_;
};

}  // namespace plumbline::server
