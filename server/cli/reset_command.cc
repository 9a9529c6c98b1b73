#include "plumbline/v1/monitor_service.pb.h"
#include "server/assess/verdict.h"
#include "server/cli/remote.h"

namespace plumbline::server {
namespace {

struct Arguments : RemoteArguments {
  v1::ResetBuildingRequest request;
};

void run(const Arguments& arguments) {
  const auto state =
      arguments.call<v1::BuildingState>("MonitorService.ResetBuilding", arguments.request);
  arguments.print(state, state.building() + " is now " + verdict_word(state.verdict()) + ". " +
                             state.verdict_reason() + "\n");
}

}  // namespace

Command reset_command() {
  const auto arguments = std::make_shared<Arguments>();
  v1::ResetBuildingRequest& request = arguments->request;
  return {.name = "reset",
          .summary = "After inspection or repair, clear a building's verdict and lost stiffness",
          .example = R"(plumbline reset hotel --name "Duty engineer" --note "Columns repaired")",
          .options = arguments->options_after(
              {{"ID", request.mutable_building(), "The building's id", true},
               {"--name", request.mutable_name(), "Who resets it", true},
               {"--note", request.mutable_note(), "Why"},
               {"--basis", request.mutable_basis(),
                "From `plumbline status ID`: refuse if something has been added since"}}),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
