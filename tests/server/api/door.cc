#include "tests/server/api/door.h"

#include "plumbline/v1/token.pb.h"
#include "proto/messages.h"
#include "server/api/tokens.h"

namespace plumbline::server {

Door::Door() {
  settings.grpc_address = settings.http_address = "127.0.0.1:0";
  settings.limits.stall = std::chrono::seconds(200);
}

void Door::TearDown() {
  stuck = false;
  door.reset();
}

void Door::add_unary_routes(Api& api) {
  const auto state_of = [](const Caller&, const auto& request) {
    if (request.building() == "absent") throw ApiError(ErrorCode::kNotFound, "no such building");
    if (request.building() == "offline") throw ApiError(ErrorCode::kUnavailable, "no database");
    if (request.building() == "wrong")
      throw std::invalid_argument("wrong \xff" + std::string(20'000, '%'));
    if (request.building() == "bug") throw std::logic_error("a bug");
    v1::BuildingState state;
    state.set_building(request.building());
    return state;
  };
  api.add_unary<v1::GetStateRequest>({kGetState, Role::kRead, "GET /buildings/{building}"},
                                     state_of);
  api.add_unary<v1::ResetBuildingRequest>(
      {kReset, Role::kOperate, "POST /buildings/{building}/reset"}, state_of);
  api.add_unary<v1::ListEventsRequest>({kListEvents, Role::kRead, "GET /buildings/events"},
                                       [this](const Caller&, const auto& request) {
                                         ++requests_seen;
                                         tests::eventually([this] { return !stuck; });
                                         v1::ListEventsResponse response;
                                         response.set_next_page_token(to_json(request, false));
                                         return response;
                                       });
}

void Door::add_stream_routes(Api& api) {
  api.add_stream<v1::ExportWaveformsRequest>(
      {kExport, Role::kRead, "GET /events/{event}/waveforms"},
      [](const Caller&, const auto& request, const auto& outlet) {
        v1::FileChunk chunk;
        chunk.set_content_type("text/csv");
        chunk.set_name(request.event() + ".csv");
        for (int i = 0; i < kExportPieces; ++i) {
          if (request.event() == "broken" && i == kExportPieces / 2)
            throw std::runtime_error("disk");
          chunk.set_data(std::string(kPieceBytes, static_cast<char>(i)));
          if (!outlet->send_paced(chunk)) return;
          chunk.Clear();
        }
        outlet->close();
      });
  api.add_stream<v1::WatchAlertsRequest>(
      {kWatchAlerts, Role::kRead, "GET /watch/alerts"},
      [this](const Caller&, const auto& request, const auto& outlet) {
        if (request.building() == "absent")
          throw ApiError(ErrorCode::kNotFound, "no such building");
        v1::Alert alert;
        alert.set_sequence(request.after_sequence() + 1);
        if (request.has_after_sequence()) outlet->send(alert);
        keep(outlet);
      });
  api.add({{kStreamSamples, Role::kIngest, "POST /buildings/{building}/samples"},
           [this](const Caller&, const std::shared_ptr<Outlet>& outlet) -> Receiver {
             if (stuck) keep(outlet);
             return [this, outlet](const google::protobuf::Message* request) {
               if (request == nullptr) return;
               v1::StreamSamplesResponse response;
               response.set_sequence(
                   static_cast<const v1::StreamSamplesRequest*>(request)->sequence());
               if (!stuck) outlet->send(response);
               ++requests_seen;
             };
           }});
}

void Door::open() {
  Api api;
  add_unary_routes(api);
  add_stream_routes(api);
  api.add_asset({"/", "text/html", "<h1>Campus</h1>"});
  ApiHooks hooks;
  hooks.not_ready = [this] {
    return ready ? std::nullopt : std::optional<std::string>("the database is down");
  };
  hooks.audit = [this](const v1::AuditEntry& entry) {
    const std::lock_guard lock(mutex_);
    audited_.push_back(entry);
  };
  door = std::make_unique<FrontDoor>(api, settings, folder.path(), hooks);
}

Client Door::client(const std::string& token, ServerArguments arguments) {
  arguments.address = door->grpc_address();
  if (!token.empty()) arguments.token_file = folder.write("token", token + "\r\n");
  return Client(arguments);
}

std::string Door::token(const std::string& name, const std::string& role,
                        const std::vector<std::string>& buildings) {
  return create_token(folder.path(), name, role, buildings).secret();
}

tests::HttpReply Door::http(const std::string& request, const std::vector<std::string>& headers,
                            const std::string& body) {
  return tests::http(door->http_address(), request, headers, body);
}

tests::Finished Door::curl(const std::string& path, std::vector<std::string> options) {
  options.insert(options.begin(), {"curl", "-sS", "--noproxy", "*", door->http_url() + path});
  return tests::run(options);
}

void Door::keep(const std::shared_ptr<Outlet>& outlet) {
  const std::lock_guard lock(mutex_);
  outlets_.push_back(outlet);
}

std::shared_ptr<Outlet> Door::next_outlet() {
  std::shared_ptr<Outlet> outlet;
  const bool found = tests::eventually([&] {
    const std::lock_guard lock(mutex_);
    if (outlets_.empty()) return false;
    outlet = outlets_.front();
    outlets_.erase(outlets_.begin());
    return true;
  });
  if (!found) throw std::runtime_error("no stream was opened");
  return outlet;
}

std::vector<v1::AuditEntry> Door::audited() {
  const std::lock_guard lock(mutex_);
  return audited_;
}

std::string outcome(const std::function<void()>& action) {
  try {
    action();
    return "OK";
  } catch (const ServerUnreachable& error) {
    return std::string("UNREACHABLE: ") + error.what();
  } catch (const ApiError& error) {
    return code_name(error.code()) + std::string(": ") + error.what();
  }
}

std::string get_state(const Client& client, const std::string& building) {
  v1::GetStateRequest request;
  request.set_building(building);
  v1::BuildingState state;
  return outcome([&] {
    client.call(kGetState, request, state);
    EXPECT_EQ(state.building(), building);
  });
}

std::unique_ptr<ClientStream> watch_alerts(const Client& client) {
  auto stream = client.open(kWatchAlerts);
  stream->write(v1::WatchAlertsRequest());
  return stream;
}

v1::StreamSamplesRequest samples(std::uint64_t sequence, const std::string& building) {
  v1::StreamSamplesRequest request;
  request.set_sequence(sequence);
  request.set_building(building);
  return request;
}

}  // namespace plumbline::server
