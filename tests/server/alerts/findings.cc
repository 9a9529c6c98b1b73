#include "tests/server/alerts/findings.h"

#include "base/toml_table.h"
#include "proto/messages.h"
#include "server/alerts/wording.h"
#include "server/api/routes/alert_routes.h"
#include "tests/support/process.h"

namespace plumbline::tests {

v1::Alert drift_finding(double drift_ratio, const std::string& building, v1::AlertChange change) {
  v1::Alert finding;
  finding.set_id(building + "-e1-drift");
  finding.set_kind(v1::ALERT_KIND_DRIFT);
  finding.set_change(change);
  finding.set_building(building);
  finding.set_event(building + "-e1");
  finding.mutable_time()->set_seconds(kQuakeTimeS);
  v1::GoverningStory& drift = *finding.mutable_drift();
  drift.set_axis("x");
  drift.set_story(3);
  drift.set_method("interpolation");
  drift.set_probability(0.9);
  drift.mutable_peak_drift_ratio()->set_value(drift_ratio);
  drift.mutable_peak_drift_ratio()->set_low(0.8 * drift_ratio);
  drift.mutable_peak_drift_ratio()->set_high(1.25 * drift_ratio);
  const bool critical = drift_ratio >= 0.01;
  drift.set_limit_drift_ratio(critical ? 0.01 : 0.005);
  drift.set_verdict(v1::VERDICT_NORMAL);
  if (drift_ratio >= 0.005) {
    drift.set_verdict(critical ? v1::VERDICT_CRITICAL : v1::VERDICT_WARNING);
    finding.set_severity(critical ? v1::SEVERITY_CRITICAL : v1::SEVERITY_WARNING);
  }
  return finding;
}

v1::Alert sensor_finding(v1::AlertChange change, int seconds_after_quake) {
  v1::Alert finding;
  finding.set_id("hotel-sensor-L3");
  finding.set_kind(v1::ALERT_KIND_SENSOR);
  finding.set_change(change);
  finding.set_building("hotel");
  finding.set_channel("L3");
  finding.mutable_time()->set_seconds(kQuakeTimeS + seconds_after_quake);
  if (change == v1::ALERT_CHANGE_RAISED) {
    finding.set_severity(v1::SEVERITY_WARNING);
    finding.set_detail("silent");
  }
  return finding;
}

v1::Alert parse_alert(const std::string& json) {
  v1::Alert alert;
  from_json(json, alert);
  return alert;
}

std::string story_of(const std::vector<v1::Alert>& revisions) {
  std::string story;
  for (const v1::Alert& alert : revisions) {
    story += (story.empty() ? "" : ", ") + std::to_string(alert.revision()) + " " +
             server::word_for(alert.change()) + " " + server::word_for(alert.severity());
  }
  return story;
}

bool Listener::send(const google::protobuf::Message& message) {
  const std::scoped_lock lock(mutex_);
  if (messages_.size() >= room) {
    ++refused;
    return false;
  }
  messages_.push_back(message.SerializeAsString());
  return true;
}

bool Listener::send_paced(const google::protobuf::Message& message) {
  if (while_paced) while_paced();
  return send(message);
}

std::vector<std::string> Listener::messages() const {
  const std::scoped_lock lock(mutex_);
  return messages_;
}

std::vector<v1::Alert> Listener::alerts() const {
  std::vector<v1::Alert> alerts;
  for (const std::string& message : messages()) alerts.emplace_back().ParseFromString(message);
  return alerts;
}

server::AlertSettings Desk::read(const std::string& settings) const {
  return server::read_alert_settings(TomlTable::parse(settings, folder.path() / "s.toml"));
}

void Desk::start(const std::string& settings) {
  centre.reset();
  centre = std::make_unique<server::AlertCentre>(folder.path() / "alerts", read(settings), nullptr);
  api_ = {};
  add_alert_routes(*centre, api_);
  watcher = call("WatchAlerts", v1::WatchAlertsRequest());
}

void Desk::kill() {
  // The mirror first, since it is written second.
  const std::filesystem::path mirror_path = folder.path() / "alerts/alerts.log.mirror";
  const std::string mirror = std::filesystem::exists(mirror_path) ? read_file(mirror_path) : "";
  const std::string log = read_file(folder.path() / "alerts/alerts.log");
  centre.reset();
  folder.write("alerts/alerts.log.mirror", mirror);
  folder.write("alerts/alerts.log", log);
}

std::shared_ptr<Listener> Desk::call(const std::string& method,
                                     const google::protobuf::Message& request, const Caller& caller,
                                     std::shared_ptr<Listener> listener) const {
  if (!listener) listener = std::make_shared<Listener>();
  for (const server::Route& route : api_.routes()) {
    if (route.endpoint.rpc.ends_with(method)) route.open(caller, listener)(&request);
  }
  return listener;
}

v1::ListAlertsResponse Desk::list(const v1::ListAlertsRequest& request,
                                  const Caller& caller) const {
  v1::ListAlertsResponse response;
  response.ParseFromString(call("ListAlerts", request, caller)->messages().at(0));
  return response;
}

void Desk::acknowledge(const std::string& id, const std::string& name, const std::string& note,
                       const Caller& caller, std::uint32_t revision) const {
  v1::AcknowledgeAlertRequest request;
  request.set_id(id);
  request.set_name(name);
  request.set_note(note);
  request.set_revision(revision);
  call("AcknowledgeAlert", request, caller);
}

bool Desk::eventually_delivered() const {
  return eventually([&] { return delivery().state() == v1::DELIVERY_STATE_DELIVERED; });
}

std::string Desk::eventual_error() const {
  std::string error;
  eventually([&] { return !(error = delivery().error()).empty(); });
  return error;
}

}  // namespace plumbline::tests
