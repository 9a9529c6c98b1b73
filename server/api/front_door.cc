#include "server/api/front_door.h"

#include "base/version.h"
#include "plumbline/v1/session_service.pb.h"
#include "server/api/dispatcher.h"
#include "server/api/grpc_server.h"
#include "server/api/http_server.h"

namespace plumbline::server {
namespace {

void add_session_service(Api& api, bool tokens_required) {
  api.add_unary<v1::GetSessionRequest>(
      {"plumbline.v1.SessionService.GetSession", Role::kNone, "GET /session"},
      [tokens_required](const Caller& caller, const v1::GetSessionRequest&) {
        v1::Session session;
        session.set_tokens_required(tokens_required);
        session.set_name(caller.name);
        for (const Role role : caller.roles) session.add_roles(role_name(role));
        if (caller.buildings) {
          for (const std::string& building : *caller.buildings) session.add_buildings(building);
        }
        session.set_version(std::string(version()));
        return session;
      });
}

}  // namespace

class FrontDoor::Listeners {
 public:
  Listeners(const Api& api, const ApiSettings& settings, const std::filesystem::path& data_dir,
            ApiHooks hooks)
      : dispatcher(api, settings, data_dir, std::move(hooks)),
        http(dispatcher, api.assets(), settings),
        grpc(dispatcher, settings),
        uses_tls(settings.uses_tls()) {}
  ~Listeners() { dispatcher.stop(); }

  Dispatcher dispatcher;
  HttpServer http;  // Before gRPC, since it says better what is wrong with a certificate.
  GrpcServer grpc;
  bool uses_tls;
};

FrontDoor::FrontDoor(Api api, const ApiSettings& settings, const std::filesystem::path& data_dir,
                     ApiHooks hooks) {
  settings.validate();
  add_session_service(api, settings.tokens_required());
  listeners_ = std::make_unique<Listeners>(api, settings, data_dir, std::move(hooks));
}

FrontDoor::~FrontDoor() = default;

std::string FrontDoor::grpc_address() const {
  return listeners_->grpc.address().text();
}

std::string FrontDoor::http_address() const {
  return listeners_->http.address().text();
}

std::optional<std::string> FrontDoor::token_failure() const {
  return listeners_->dispatcher.tokens().failure();
}

std::string FrontDoor::http_url() const {
  return (listeners_->uses_tls ? "https://" : "http://") + http_address();
}

}  // namespace plumbline::server
