#pragma once

#include <optional>
#include <string>

#include "ingest/conditioning/channel_health.h"
#include "plumbline/v1/event.pb.h"
#include "plumbline/v1/survey.pb.h"
#include "server/building/building_file.h"

// What the monitor tells the alert centre, which drops whatever it has been told before.

namespace plumbline::server {

class AlertCentre;

// A limit that was passed and, once the samples have ended, a verdict that is unknown.
void report_event(AlertCentre& alerts, const BuildingFile& building, const v1::Event& event);

// A residual limit that was passed. Surveys with the same `first_survey` share one alert.
void report_lean(AlertCentre& alerts, const BuildingFile& building, const v1::Survey& survey,
                 const std::string& first_survey);

// Raises or clears the alert about one channel.
void report_channel(AlertCentre& alerts, const BuildingFile& building,
                    const ingest::ChannelHealth& health);

// These raise an alert with a cause, and clear it with none.
void report_silence(AlertCentre& alerts, const BuildingFile& building,
                    const std::optional<std::string>& cause);
void report_estimator(AlertCentre& alerts, const BuildingFile& building,
                      const std::optional<std::string>& cause);
void report_lost_past(AlertCentre& alerts, const BuildingFile& building,
                      const std::optional<std::string>& cause);
void report_system(AlertCentre& alerts, const std::string& topic,
                   const std::optional<std::string>& cause);

}  // namespace plumbline::server
