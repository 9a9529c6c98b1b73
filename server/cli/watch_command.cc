#include "server/cli/live_view.h"
#include "server/cli/remote.h"

namespace plumbline::server {
namespace {

struct Arguments : RemoteArguments {
  std::string building;
  std::optional<int> events;
};

void run(const Arguments& arguments) {
  int finished = 0;
  show_live(Client(arguments.server),
            {.building = arguments.building, .json = arguments.json, .is_last = [&](const auto&) {
               return arguments.events && ++finished >= *arguments.events;
             }});
}

}  // namespace

Command watch_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {.name = "watch",
          .summary = "Show drift by story and alerts as they happen",
          .example = "plumbline watch hotel",
          .options = arguments->options_after(
              {{"ID", &arguments->building, "A building's id; by default all"},
               {"--events", &arguments->events, "Stop after this many final results"}}),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
