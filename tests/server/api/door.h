#pragma once

#include <gmock/gmock.h>

#include <atomic>
#include <mutex>

#include "plumbline/v1/alert_service.pb.h"
#include "plumbline/v1/audit.pb.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "server/api/front_door.h"
#include "server/cli/client.h"
#include "tests/support/http.h"
#include "tests/support/process.h"

namespace plumbline::server {

inline constexpr const char* kGetState = "plumbline.v1.MonitorService.GetState";
inline constexpr const char* kListEvents = "plumbline.v1.MonitorService.ListEvents";
inline constexpr const char* kReset = "plumbline.v1.MonitorService.ResetBuilding";
inline constexpr const char* kExport = "plumbline.v1.MonitorService.ExportWaveforms";
inline constexpr const char* kWatchAlerts = "plumbline.v1.AlertService.WatchAlerts";
inline constexpr const char* kStreamSamples = "plumbline.v1.IngestService.StreamSamples";

// A front door on free ports, before small services that a test can steer.
//   GetState         echoes the building; some names make it throw
//   ListEvents       waits while `stuck`, and returns its request as JSON in next_page_token
//   ResetBuilding    needs the role operate
//   ExportWaveforms  sends kExportPieces pieces; event "broken" fails half way
//   WatchAlerts      sends after_sequence + 1, and keeps its outlet
//   StreamSamples    answers at once, unless `stuck`
class Door : public testing::Test {
 protected:
  static constexpr int kExportPieces = 200;
  static constexpr int kPieceBytes = 64 << 10;

  Door();
  void TearDown() override;

  void open();
  // A client of the open door; an empty token is none.
  Client client(const std::string& token = "", ServerArguments arguments = {});
  std::string token(const std::string& name, const std::string& role,
                    const std::vector<std::string>& buildings = {});
  tests::HttpReply http(const std::string& request, const std::vector<std::string>& headers = {},
                        const std::string& body = "");
  tests::Finished curl(const std::string& path, std::vector<std::string> options = {});
  // Waits for the next call of WatchAlerts, or the first request of a stuck StreamSamples.
  std::shared_ptr<Outlet> next_outlet();
  std::vector<v1::AuditEntry> audited();

  tests::ScratchFolder folder;
  ApiSettings settings;
  std::atomic<bool> stuck = false;
  std::atomic<bool> ready = true;
  std::atomic<int> requests_seen = 0;
  std::unique_ptr<FrontDoor> door;

 private:
  void add_unary_routes(Api& api);
  void add_stream_routes(Api& api);
  void keep(const std::shared_ptr<Outlet>& outlet);

  std::mutex mutex_;
  std::vector<std::shared_ptr<Outlet>> outlets_;
  std::vector<v1::AuditEntry> audited_;
};

// "OK", "UNREACHABLE: ..." or "NOT_FOUND: ...".
std::string outcome(const std::function<void()>& action);

std::string get_state(const Client& client, const std::string& building);
std::unique_ptr<ClientStream> watch_alerts(const Client& client);
v1::StreamSamplesRequest samples(std::uint64_t sequence, const std::string& building = "hotel");

}  // namespace plumbline::server
