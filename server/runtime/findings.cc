#include "server/runtime/findings.h"

#include "base/wall_clock.h"
#include "plumbline/v1/alert.pb.h"
#include "proto/messages.h"
#include "server/alerts/alert_centre.h"
#include "server/assess/judge.h"
#include "server/assess/verdict.h"
#include "server/text/survey_text.h"

namespace plumbline::server {
namespace {

v1::Alert about(const BuildingFile& building, v1::AlertKind kind, const std::string& id) {
  v1::Alert finding;
  finding.set_id(id);
  finding.set_kind(kind);
  finding.set_building(building.id);
  finding.set_building_name(building.name);
  return finding;
}

v1::Alert about(const BuildingFile& building, const v1::Event& event, v1::AlertKind kind,
                const std::string& suffix) {
  v1::Alert finding = about(building, kind, event.id() + suffix);
  finding.set_event(event.id());
  finding.set_exercise(event.exercise());
  finding.set_lower_bound(event.assessment().lower_bound());
  *finding.mutable_time() = event.assessment().end_time();
  return finding;
}

v1::Severity severity_of(v1::Verdict verdict) {
  if (verdict == v1::VERDICT_CRITICAL) return v1::SEVERITY_CRITICAL;
  return verdict == v1::VERDICT_WARNING ? v1::SEVERITY_WARNING : v1::SEVERITY_UNSPECIFIED;
}

void raise_or_clear(AlertCentre& alerts, v1::Alert finding,
                    const std::optional<std::string>& cause) {
  finding.set_change(cause ? v1::ALERT_CHANGE_RAISED : v1::ALERT_CHANGE_CLEARED);
  if (cause) {
    finding.set_severity(v1::SEVERITY_WARNING);
    finding.set_detail(*cause);
  }
  if (!finding.has_time()) *finding.mutable_time() = to_timestamp(wall_clock_ns());
  alerts.report(finding);
}

}  // namespace

void report_event(AlertCentre& alerts, const BuildingFile& building, const v1::Event& event) {
  const v1::Assessment& assessment = event.assessment();
  v1::Alert drift = about(building, event, v1::ALERT_KIND_DRIFT, "-drift");
  const v1::Verdict verdict = peak_verdict(assessment);
  drift.set_severity(severity_of(verdict));
  drift.set_change(assessment.provisional() ? v1::ALERT_CHANGE_RAISED : v1::ALERT_CHANGE_FINAL);
  *drift.mutable_drift() = governing_story(assessment);
  if (!assessment.provisional() || drift.severity() != v1::SEVERITY_UNSPECIFIED) {
    alerts.report(drift);
  }

  const bool unknown = verdict == v1::VERDICT_UNKNOWN;
  if (assessment.provisional() && !(unknown && event.interrupted())) return;
  v1::Alert doubt = about(building, event, v1::ALERT_KIND_UNKNOWN_VERDICT, "-unknown");
  doubt.set_change(drift.change());
  if (unknown) {
    doubt.set_severity(v1::SEVERITY_WARNING);
    doubt.set_detail(reasons_for_doubt(assessment));
  } else {
    *doubt.mutable_drift() = drift.drift();
  }
  alerts.report(doubt);
}

void report_lean(AlertCentre& alerts, const BuildingFile& building, const v1::Survey& survey,
                 const std::string& first_survey) {
  v1::Alert finding = about(building, v1::ALERT_KIND_RESIDUAL_DRIFT, first_survey + "-lean");
  finding.set_severity(severity_of(survey.drift().verdict()));
  if (finding.severity() == v1::SEVERITY_UNSPECIFIED) return;
  finding.set_event(survey.event());
  *finding.mutable_time() = survey.time();
  finding.set_detail(describe_lean(survey.drift().governing()) +
                     (survey.consistent() ? "" : ", by a survey that contradicts itself"));
  alerts.report(finding);
}

void report_channel(AlertCentre& alerts, const BuildingFile& building,
                    const ingest::ChannelHealth& health) {
  v1::Alert finding =
      about(building, v1::ALERT_KIND_SENSOR, building.id + "-sensor-" + health.channel);
  finding.set_channel(health.channel);
  if (health.last_sample_ns) *finding.mutable_time() = to_timestamp(*health.last_sample_ns);
  std::optional<std::string> cause;
  for (const ingest::FaultRecord& record : health.faults) {
    if (!record.active || !ingest::needs_attention(record.fault)) continue;
    cause = cause ? *cause + " " + record.detail : record.detail;
  }
  if (cause || health.usable) raise_or_clear(alerts, std::move(finding), cause);
}

void report_silence(AlertCentre& alerts, const BuildingFile& building,
                    const std::optional<std::string>& cause) {
  raise_or_clear(alerts, about(building, v1::ALERT_KIND_SENSOR, building.id + "-silent"), cause);
}

void report_estimator(AlertCentre& alerts, const BuildingFile& building,
                      const std::optional<std::string>& cause) {
  raise_or_clear(alerts, about(building, v1::ALERT_KIND_SYSTEM, building.id + "-estimator"), cause);
}

void report_lost_past(AlertCentre& alerts, const BuildingFile& building,
                      const std::optional<std::string>& cause) {
  raise_or_clear(alerts, about(building, v1::ALERT_KIND_SYSTEM, building.id + "-checkpoint"),
                 cause);
}

void report_system(AlertCentre& alerts, const std::string& topic,
                   const std::optional<std::string>& cause) {
  v1::Alert finding;
  finding.set_id("system-" + topic);
  finding.set_kind(v1::ALERT_KIND_SYSTEM);
  raise_or_clear(alerts, std::move(finding), cause);
}

}  // namespace plumbline::server
