#include <sys/resource.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "server/cli/command.h"
#include "server/log/log.h"
#include "server/monitor/server.h"

namespace plumbline::server {
namespace {

struct Arguments {
  std::string config;
  std::vector<std::string> buildings;
  std::string data_dir;
  std::string grpc;
  std::string http;
  std::string database;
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
  for (const std::string& url : arguments.webhooks) add_webhook(settings.alerts, url);
  if (settings.buildings.empty()) {
    throw std::invalid_argument("name the buildings: --building FILE, or buildings in --config");
  }
  if (settings.data_dir.empty()) {
    throw std::invalid_argument("name a data folder: --data-dir DIR, or data_dir in --config");
  }
  settings.api.validate();
  return settings;
}

// Every thread that starts afterwards leaves these signals to the main one.
sigset_t take_over_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

// Each stream and each webhook under way holds a file descriptor.
void raise_descriptor_limit() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  constexpr rlim_t kEnough = 65'536;
  limit.rlim_cur = std::max(limit.rlim_cur, std::min(limit.rlim_max, kEnough));
  setrlimit(RLIMIT_NOFILE, &limit);
}

void reload(const Arguments& arguments, Server& server) {
  try {
    server.reload(settings_from(arguments));
    server.note_reload(std::nullopt);
    log_info("reloaded the building files and alert routes");
  } catch (const std::exception& error) {
    log_error("not reloaded: {}", error.what());
    server.note_reload(error.what());
  }
}

// All that was acknowledged is on disk already, so a part that hangs is not worth waiting for.
void limit_shutdown() {
  constexpr auto kLongest = std::chrono::milliseconds(4500);
  std::thread([kLongest] {
    std::this_thread::sleep_for(kLongest);
    log_warning("stopped without waiting for all work; the next start takes it up");
    std::_Exit(EXIT_SUCCESS);
  }).detach();
}

void run(const Arguments& arguments) {
  const ServerSettings settings = settings_from(arguments);
  const sigset_t signals = take_over_signals();
  raise_descriptor_limit();
  {
    Server server(settings);
    while (true) {
      const timespec second = {.tv_sec = 1};
      const int signal = sigtimedwait(&signals, nullptr, &second);
      if (signal == SIGINT || signal == SIGTERM) break;
      if (signal == SIGHUP) reload(arguments, server);
      server.tick();
    }
    log_info("stopping");
    limit_shutdown();
  }
  std::_Exit(EXIT_SUCCESS);  // Abandoned final passes may still be running.
}

}  // namespace

Command serve_command() {
  const auto arguments = std::make_shared<Arguments>();
  return {.name = "serve",
          .summary = "Monitor buildings: take in samples, store results, serve them and alert",
          .example = "plumbline serve --building hotel.toml --data-dir data",
          .options =
              {{"--building", &arguments->buildings, "Building files, or folders of them"},
               {"--data-dir", &arguments->data_dir, "Where samples, alerts and results are kept"},
               {"--config", &arguments->config, "The server's TOML file; flags override it"},
               {"--grpc", &arguments->grpc, "HOST:PORT; by default " + ApiSettings().grpc_address},
               {"--http", &arguments->http, "HOST:PORT; by default " + ApiSettings().http_address},
               {"--database", &arguments->database,
                "A PostgreSQL URL; without one, a private cluster in the data folder"},
               {"--webhook", &arguments->webhooks, "A URL to which every alert is posted"}},
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
