#include "server/cli/serve_loop.h"

#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "server/log/log.h"

namespace plumbline::server {
namespace {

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

void reload(const ServeHooks& hooks, Server& server) {
  try {
    server.reload(hooks.settings());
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

}  // namespace

void serve_until_signal(const ServeHooks& hooks) {
  const ServerSettings settings = hooks.settings();
  const sigset_t signals = take_over_signals();
  raise_descriptor_limit();
  {
    Server server(settings);
    sd_notify(0, "READY=1");
    if (hooks.started) hooks.started(server);
    while (true) {
      const timespec second = {.tv_sec = 1};
      const int signal = sigtimedwait(&signals, nullptr, &second);
      if (signal == SIGINT || signal == SIGTERM) break;
      if (signal == SIGHUP) reload(hooks, server);
      server.tick();  // It takes each building's lock, so a fast path that hangs stops this loop.
      sd_notify(0, "WATCHDOG=1");
    }
    log_info("stopping");
    sd_notify(0, "STOPPING=1");
    limit_shutdown();
    if (hooks.stopping) hooks.stopping();
  }
  if (hooks.stopped) hooks.stopped();
  std::_Exit(EXIT_SUCCESS);  // Abandoned final passes may still be running.
}

}  // namespace plumbline::server
