#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <vector>

#include "proto/outlet.h"
#include "server/alerts/alert_settings.h"
#include "server/alerts/alert_sharing.h"

namespace plumbline::v1 {
class AcknowledgeAlertRequest;
class AcknowledgeAlertsRequest;
class AcknowledgeAlertsResponse;
class Alert;
class ListAlertsRequest;
class ListAlertsResponse;
class WatchAlertsRequest;
}  // namespace plumbline::v1

namespace plumbline::server {

// Every alert of the server: logs it, keeps it on disk, streams it and delivers it, all without the
// database. Safe to use from any thread.
class AlertCentre {
 public:
  // `changed` gets each alert as it stands after any change, to store it. It must not block or
  // call back. It also gets every alert that was kept on disk, at the start.
  AlertCentre(const std::filesystem::path& folder, const AlertSettings& settings,
              std::function<void(const v1::Alert&)> changed, AlertSharing sharing = {});
  ~AlertCentre();

  // Takes a finding: id, kind, severity, building, event, time and cause, with `change` RAISED for
  // a matter that holds, FINAL or CLEARED. Revision, sequence, wall-clock times and summary are
  // filled in here. What the alert of that id has already said is dropped, also after a restart.
  // A FINAL or CLEARED finding with no severity updates an alert but never raises one. An all clear
  // is dropped unless a route asks for it and no alert stands against the building. Waits for
  // neither disk nor network.
  void report(const v1::Alert& finding);

  // The sensor and system alerts that nobody has reported as cleared, those from before a restart
  // included. Exercises are left out.
  std::vector<v1::Alert> standing() const;

  // Clears those of them that `has_ended` picks, which nothing else would ever clear.
  void clear_standing(const std::function<bool(const v1::Alert&)>& has_ended,
                      const std::string& why);

  // In a cluster: takes in how another node has an alert, and gives every alert as it stands here.
  void hear(const v1::Alert& other);
  std::vector<std::shared_ptr<const v1::Alert>> all() const;

  // Returns once all that was reported survives a power cut; false when the disk refuses.
  bool sync();

  // What is pending stays with its route's name. Takes up to a second when a destination changes.
  void reconfigure(const AlertSettings& settings);

  // The calls of the alert service.
  v1::ListAlertsResponse list(const Caller& caller, const v1::ListAlertsRequest& request) const;
  void watch(const Caller& caller, const v1::WatchAlertsRequest& request,
             const std::shared_ptr<Outlet>& outlet);
  v1::Alert acknowledge(const Caller& caller, const v1::AcknowledgeAlertRequest& request);
  v1::AcknowledgeAlertsResponse acknowledge(const Caller& caller,
                                            const v1::AcknowledgeAlertsRequest& request);

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace plumbline::server
