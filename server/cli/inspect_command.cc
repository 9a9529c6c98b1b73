#include <fmt/format.h>

#include <iostream>
#include <memory>

#include "base/text_table.h"
#include "base/time.h"
#include "proto/messages.h"
#include "server/cli/inspection.h"

namespace plumbline::server {
namespace {

using Rows = std::vector<std::vector<std::string>>;

struct Arguments {
  InspectionArguments input;
  bool json = false;
};

std::string time_cell(bool known, const google::protobuf::Timestamp& time) {
  return known ? format_time(to_time_ns(time)) : "";
}

std::string number_cell(bool known, double value) {
  return known ? fmt::format("{:.7g}", value) : "";
}

std::string channel_table(const v1::Inspection& inspection) {
  Rows rows = {{"Channel", "Rate (Hz)", "Samples", "Gaps", "Peak", "Units", "Azimuth", "Start",
                "Format", "Where"}};
  for (const auto* channels : {&inspection.channels(), &inspection.other_channels()}) {
    for (const v1::InspectedChannel& channel : *channels) {
      rows.push_back({channel.id(), number_cell(true, channel.sample_rate_hz()),
                      std::to_string(channel.sample_count()), std::to_string(channel.gap_count()),
                      number_cell(true, channel.peak()), channel.units(),
                      channel.vertical()
                          ? "vertical"
                          : number_cell(channel.has_azimuth_deg(), channel.azimuth_deg()),
                      time_cell(channel.has_start_time(), channel.start_time()), channel.format(),
                      channel.description()});
    }
  }
  return rows.size() > 1 ? format_table(rows) : "";
}

std::string response_table(const v1::Inspection& inspection) {
  Rows rows = {{"Channel", "From", "To", "Counts per m/s2", "Azimuth", "Dip", "Fault"}};
  for (const v1::InspectedResponse& epoch : inspection.responses()) {
    rows.push_back(
        {epoch.id(), time_cell(epoch.has_start_time(), epoch.start_time()),
         time_cell(epoch.has_end_time(), epoch.end_time()),
         number_cell(epoch.has_gain_counts_per_m_per_s2(), epoch.gain_counts_per_m_per_s2()),
         number_cell(epoch.has_azimuth_deg(), epoch.azimuth_deg()),
         number_cell(epoch.has_dip_deg(), epoch.dip_deg()), epoch.fault()});
  }
  return rows.size() > 1 ? format_table(rows) : "";
}

void run(const Arguments& arguments) {
  const v1::Inspection inspection = inspect_files(arguments.input).inspection;
  for (const std::string& warning : inspection.warnings())
    std::cerr << "warning: " << warning << '\n';
  std::cout << (arguments.json ? to_json(inspection)
                               : channel_table(inspection) + response_table(inspection));
}

}  // namespace

Command inspect_command() {
  const auto arguments = std::make_shared<Arguments>();
  std::vector<Option> options = arguments->input.options("FILE");
  options.push_back({"--json", &arguments->json, "Print the channels as JSON"});
  return {.name = "inspect",
          .summary = "List the channels in record files",
          .example = "plumbline inspect quake.mseed --station-xml station.xml",
          .options = std::move(options),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
