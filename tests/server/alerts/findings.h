#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "plumbline/v1/alert_service.pb.h"
#include "server/alerts/alert_centre.h"
#include "server/api/api.h"
#include "tests/support/files.h"

namespace plumbline::tests {

inline constexpr std::int64_t kQuakeTimeS = 1'772'337'906;  // 2026-03-01T04:05:06Z

// Story 3 of a building whose limits are 0.5% and 1%, with a band of 0.8 to 1.25 times the value.
v1::Alert drift_finding(double drift_ratio, const std::string& building = "hotel",
                        v1::AlertChange change = v1::ALERT_CHANGE_RAISED);
v1::Alert sensor_finding(v1::AlertChange change, int seconds_after_quake);

v1::Alert parse_alert(const std::string& json);
// Such as "1 raised warning, 2 escalated critical".
std::string story_of(const std::vector<v1::Alert>& revisions);

// The end of a call, in place of a client.
class Listener : public Outlet {
 public:
  bool send(const google::protobuf::Message& message) override;
  bool send_paced(const google::protobuf::Message& message) override;
  void close(const std::optional<ApiError>& /*error*/) override {}
  bool is_open() const override { return true; }

  std::vector<v1::Alert> alerts() const;
  std::vector<std::string> messages() const;

  std::size_t room = SIZE_MAX;        // It stops reading after this many.
  std::size_t refused = 0;            // What it was offered after that.
  std::function<void()> while_paced;  // Runs whenever the sender waits for it.

 private:
  mutable std::mutex mutex_;
  std::vector<std::string> messages_;
};

// A centre in a scratch folder, set up by the text of an [alerts] section.
class Desk {
 public:
  explicit Desk(const std::string& settings = "") { start(settings); }

  server::AlertSettings read(const std::string& settings) const;
  void start(const std::string& settings = "");
  // Leaves the folder as a kill would: without what an orderly stop writes.
  void kill();

  std::shared_ptr<Listener> call(const std::string& method,
                                 const google::protobuf::Message& request,
                                 const Caller& caller = {},
                                 std::shared_ptr<Listener> listener = nullptr) const;
  v1::ListAlertsResponse list(const v1::ListAlertsRequest& request = {},
                              const Caller& caller = {}) const;
  void acknowledge(const std::string& id, const std::string& name, const std::string& note = "",
                   const Caller& caller = {}, std::uint32_t revision = 0) const;
  // The newest alert's, on the first route that takes it.
  v1::Delivery delivery() const { return list().alerts().at(0).deliveries().at(0); }
  bool eventually_delivered() const;
  // The first error of delivery().
  std::string eventual_error() const;

  ScratchFolder folder;
  std::unique_ptr<server::AlertCentre> centre;
  std::shared_ptr<Listener> watcher;  // Of all that happens since start().

 private:
  server::Api api_;
};

}  // namespace plumbline::tests
