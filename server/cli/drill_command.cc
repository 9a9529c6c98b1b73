#include "ingest/samples/units.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "server/cli/remote.h"
#include "server/text/assessment_text.h"

namespace plumbline::server {
namespace {

struct Arguments : RemoteArguments {
  std::string building;
  std::optional<double> pga_g;
};

void run(const Arguments& arguments) {
  v1::RunDrillRequest request;
  request.set_building(arguments.building);
  if (arguments.pga_g) request.set_pga_m_per_s2(*arguments.pga_g * ingest::kStandardGravityMPerS2);
  const auto event = arguments.call<v1::Event>("MonitorService.RunDrill", request);
  arguments.print(event, format_event(event) + "\n`plumbline alerts` shows the deliveries.\n");
}

}  // namespace

Command drill_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {.name = "drill",
          .summary = "Send a simulated earthquake to the real alert routes, as an exercise",
          .example = "plumbline drill hotel",
          .options = arguments->options_after(
              {{"ID", &arguments->building, "The building's id", true},
               {"--pga-g", &arguments->pga_g,
                "Peak ground acceleration; by default enough to pass the critical limit"}}),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
