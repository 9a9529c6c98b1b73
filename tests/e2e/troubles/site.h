#pragma once

#include <functional>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "plumbline/v1/ingest_service.pb.h"
#include "server/cli/records.h"
#include "tests/support/scenario.h"

namespace plumbline::tests {

// Seconds of a site's record: twelve quiet minutes, an earthquake that leaves the building
// CRITICAL, and ten more quiet minutes.
inline constexpr int kOnsetS = 720;
inline constexpr int kPeakS = kOnsetS + 3;
inline constexpr int kEventOverS = kOnsetS + 45;  // The detector has ended the event by then.
inline constexpr int kSamplesPerSecond = 4 * 100;

struct SiteOptions {
  std::string building = example_building();
  std::string server_file;
  bool has_database = true;
};

// The building "hotel", its sensors and a running server. The server reads a folder of buildings.
class Site {
 public:
  explicit Site(const SiteOptions& options = {});

  // Sets the sensors' clocks so that this second of the record begins about now.
  void set_present(int second);
  // One second of the record, and the request that carries it.
  std::vector<ingest::SampleBlock> blocks(int second) const;
  v1::StreamSamplesRequest packet(int second) const;
  v1::StreamSamplesResponse send(const v1::StreamSamplesRequest& request);
  // Sends the seconds [from, to) flat out. Returns how many samples the server already held.
  int send(int from, int to);
  // Sends the earthquake so that its event is over about now, and waits for the final result.
  v1::Event shake();
  // Goes on from the last second sent, at the pace of the wall clock.
  bool stream_until(const std::function<bool()>& condition);
  void stream_for(int seconds);

  void stop(int signal);
  void write_building(const std::string& text, const std::string& name = "hotel.toml") const;
  void remove_building() const;
  // Waits until the server has read its files again.
  void reload() const;

  v1::BuildingState state() const { return state_of(server, building_id); }
  v1::Verdict verdict() const { return state().verdict(); }
  bool comes_to(v1::Verdict wanted) const;
  // Newest first.
  std::vector<v1::Event> events() const;
  bool was_raised(v1::AlertKind kind, const std::string& id) const;
  bool stands(v1::AlertKind kind, const std::string& id) const;
  // Expects a single event, CRITICAL and with about the drift that `analyze` finds in the record.
  void expect_one_whole_earthquake() const;

  const Scenario scenario;
  RunningServer server;

  // What the sensors do to the record.
  std::string building_id = "hotel";
  TimeNs clock_error_ns = 0;
  double scale = 1;
  std::string name_of_l3 = "L3";  // Empty leaves that channel out.

 private:
  server::BuildingRecord record_;
  TimeNs origin_ns_ = 0;
  int next_second_ = 0;
  bool was_rejected_ = false;
  std::optional<server::Client> client_;
  std::unique_ptr<server::ClientStream> stream_;
};

// `text` with the first `old` replaced.
std::string replaced(std::string text, const std::string& old, const std::string& with);
std::string building_without_l3();

// The base of a parameterised test's cases, which are listed under their names.
struct Case {
  const char* name;
  friend std::ostream& operator<<(std::ostream& out, const Case& one) { return out << one.name; }
};
inline constexpr testing::PrintToStringParamName kByName;

}  // namespace plumbline::tests
