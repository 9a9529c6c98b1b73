#include "server/cli/command.h"
#include "server/cli/serve_loop.h"

namespace plumbline::server {
namespace {

struct Arguments {
  std::string config;
  std::vector<std::string> buildings;
  std::string data_dir;
  std::string grpc;
  std::string http;
  std::string database;
  std::string node;
  std::string advertise;
  std::vector<std::string> webhooks;
};

// The file's settings, with the command line's on top.
ServerSettings settings_from(const Arguments& arguments) {
  ServerSettings settings;
  if (!arguments.config.empty()) settings = read_server_file(arguments.config);
  settings.buildings.insert(settings.buildings.end(), arguments.buildings.begin(),
                            arguments.buildings.end());
  if (!arguments.data_dir.empty()) settings.data_dir = arguments.data_dir;
  if (!arguments.grpc.empty()) settings.api.grpc_address = arguments.grpc;
  if (!arguments.http.empty()) settings.api.http_address = arguments.http;
  if (!arguments.database.empty()) settings.database.url = arguments.database;
  if (!arguments.node.empty()) settings.cluster.node = arguments.node;
  if (!arguments.advertise.empty()) settings.cluster.advertise = arguments.advertise;
  for (const std::string& url : arguments.webhooks) add_webhook(settings.alerts, url);
  if (settings.buildings.empty()) {
    throw std::invalid_argument("name the buildings: --building FILE, or buildings in --config");
  }
  if (settings.data_dir.empty()) {
    throw std::invalid_argument("name a data folder: --data-dir DIR, or data_dir in --config");
  }
  settings.api.validate();
  settings.cluster.validate(settings.database.url);
  return settings;
}

}  // namespace

Command serve_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {
      .name = "serve",
      .summary = "Monitor buildings: take in samples, store results, serve them and alert",
      .example = "plumbline serve --building hotel.toml --data-dir data",
      .options =
          {{"--building", &arguments->buildings, "Building files, or folders of them"},
           {"--data-dir", &arguments->data_dir, "Where samples, alerts and results are kept"},
           {"--config", &arguments->config, "The server's TOML file; flags override or add to it"},
           {"--grpc", &arguments->grpc, "HOST:PORT; by default " + ApiSettings().grpc_address},
           {"--http", &arguments->http, "HOST:PORT; by default " + ApiSettings().http_address},
           {"--database", &arguments->database,
            "A PostgreSQL URL; without one, a private one in the data folder"},
           {"--node", &arguments->node, "This server's name among those that share the database"},
           {"--advertise", &arguments->advertise,
            "HOST:PORT at which the other nodes reach its gRPC port; by default --grpc"},
           {"--webhook", &arguments->webhooks, "A URL to which every alert is posted"}},
      .run = [arguments] {
        serve_until_signal({.settings = [&] { return settings_from(*arguments); }});
      }};
}

}  // namespace plumbline::server
