#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "server/api/api.h"
#include "server/api/api_settings.h"

namespace plumbline::v1 {
class AuditEntry;
}  // namespace plumbline::v1

namespace plumbline::server {

struct Credentials;

struct ApiHooks {
  std::function<std::optional<std::string>()> not_ready;  // The reason, while there is one.
  std::function<void(const v1::AuditEntry&)> audit;       // Each act, sign-in and change of tokens.
  // In a cluster: the caller, if it is another node.
  std::function<std::optional<Caller>(const Credentials&)> identify_node;
};

// Serves `api` over gRPC and HTTP, behind the access rules, from construction to destruction. The
// destructor ends open calls and waits for running handlers. The constructor throws
// std::invalid_argument for unsafe settings, and std::runtime_error for a port that is in use.
class FrontDoor {
 public:
  FrontDoor(Api api, const ApiSettings& settings, const std::filesystem::path& data_dir,
            const ApiHooks& hooks);
  ~FrontDoor();

  // As bound, so with the chosen port where 0 was asked for.
  std::string grpc_address() const;
  std::string http_address() const;
  // "http://127.0.0.1:7471", or https with a certificate.
  std::string http_url() const;
  // Replaces the settings' list of people, also for those who are signed in.
  void set_people(const std::vector<PeopleRule>& people);
  // Why every token is refused at present.
  std::optional<std::string> token_failure() const;

 private:
  class Listeners;
  std::unique_ptr<Listeners> listeners_;
};

}  // namespace plumbline::server
