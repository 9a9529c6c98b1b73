#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "plumbline/v1/alert_service.pb.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "proto/messages.h"
#include "server/cli/client.h"
#include "tests/support/server.h"

// For end-to-end tests, which link the server's code. It is all in this header because the rest of
// the test support does not.

namespace plumbline::tests {

// The JSON that a command printed. Throws when the command failed.
template <typename Message>
Message parse(const Finished& done) {
  if (done.exit_code != 0) throw std::runtime_error("the command failed: " + done.err);
  Message message;
  from_json(done.out, message);
  return message;
}

// A building file and a record that `plumbline simulate` made for it.
struct Scenario {
  explicit Scenario(std::vector<std::string> options, const std::string& text = example_building())
      : building(folder.write("building.toml", text)), record(folder.path() / "record.csv") {
    options.insert(options.begin(), {"simulate", building, "--output", record});
    const Finished done = run_plumbline(options);
    if (done.exit_code != 0) throw std::runtime_error(done.err);
  }

  v1::Assessment analyze(std::vector<std::string> options = {}) const {
    options.insert(options.begin(), {"analyze", building, record, "--json"});
    return parse<v1::Assessment>(run_plumbline(options));
  }

  // The arguments that stream it flat out, or at `speed`, from a fixed time.
  std::vector<std::string> replay(const std::string& start = "2026-03-01T04:05:00Z",
                                  const std::string& speed = "0") const {
    return {"replay", building, record, "--speed", speed, "--start", start};
  }

  // The whole command, for a sender that runs beside the test and never loses patience.
  std::vector<std::string> replay_command(const std::string& address,
                                          const std::string& speed = "0") const {
    std::vector<std::string> command = replay("2026-03-01T04:05:00Z", speed);
    command.insert(command.begin(), program_path());
    command.insert(command.end(), {"--server", address, "--patience-s", "300"});
    return command;
  }

  ScratchFolder folder;
  std::string building;
  std::string record;
};

inline double first_story_drift(const v1::Assessment& assessment) {
  return assessment.axes().at(0).stories().at(0).peak_drift_ratio().value();
}

// Calls an RPC of plumbline.v1 over gRPC: "MonitorService.GetState".
template <typename Response>
Response call(const RunningServer& server, const std::string& rpc,
              const google::protobuf::Message& request) {
  Response response;
  server::Client({.address = server.grpc()}).call("plumbline.v1." + rpc, request, response);
  return response;
}

inline v1::BuildingState state_of(const RunningServer& server, const std::string& id = "hotel") {
  v1::GetStateRequest request;
  request.set_building(id);
  return call<v1::BuildingState>(server, "MonitorService.GetState", request);
}

// Newest first.
inline std::vector<v1::Alert> alerts_of(const RunningServer& server, v1::AlertKind kind) {
  const auto list =
      call<v1::ListAlertsResponse>(server, "AlertService.ListAlerts", v1::ListAlertsRequest());
  std::vector<v1::Alert> alerts(list.alerts().begin(), list.alerts().end());
  std::erase_if(alerts, [&](const v1::Alert& alert) { return alert.kind() != kind; });
  return alerts;
}

// Waits until the server has `count` events or more, all final. Newest first.
inline std::vector<v1::Event> final_events(const RunningServer& server, int count = 1) {
  v1::ListEventsResponse list;
  const bool done = eventually([&] {
    try {
      list = call<v1::ListEventsResponse>(server, "MonitorService.ListEvents",
                                          v1::ListEventsRequest());
    } catch (const ApiError&) {
      return false;  // The database is on its way back.
    }
    return list.events_size() >= count &&
           std::ranges::none_of(list.events(),
                                [](const auto& event) { return event.assessment().provisional(); });
  });
  if (!done) throw std::runtime_error("no final events; the log is:\n" + server.log());
  return {list.events().begin(), list.events().end()};
}

}  // namespace plumbline::tests
