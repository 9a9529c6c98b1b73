#include "server/cli/serve_loop.h"

#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <thread>

#include "base/log.h"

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

// One datagram, as in sd_notify(3). Linking libsystemd for it would have apt upgrade systemd
// itself.
void notify_systemd(std::string_view state) {
  const char* path = std::getenv("NOTIFY_SOCKET");
  sockaddr_un address = {.sun_family = AF_UNIX};
  if (path == nullptr || std::strlen(path) >= sizeof(address.sun_path)) return;
  std::string_view(path).copy(address.sun_path, sizeof(address.sun_path));
  if (path[0] == '@') address.sun_path[0] = '\0';
  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  sendto(descriptor, state.data(), state.size(), MSG_DONTWAIT,
         reinterpret_cast<sockaddr*>(&address),
         offsetof(sockaddr_un, sun_path) + std::strlen(path));
  close(descriptor);
}

void reload(const ServeHooks& hooks, Server& server) {
  try {
    server.reload(hooks.settings());
    server.note_reload(std::nullopt);
    log_info("reloaded the building files and alert routes; other settings need a restart");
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
    std::_Exit(EXIT_SUCCESS);
  }).detach();
}

}  // namespace

void serve_until_signal(const ServeHooks& hooks) {
  const ServerSettings settings = hooks.settings();
  const sigset_t signals = take_over_signals();
  raise_descriptor_limit();
  {
    const std::shared_ptr<void> log = log_without_waiting();
    Server server(settings);
    notify_systemd("READY=1");
    if (hooks.started) hooks.started(server);
    while (true) {
      const timespec second = {.tv_sec = 1};
      const int signal = sigtimedwait(&signals, nullptr, &second);
      if (signal == SIGINT || signal == SIGTERM) break;
      if (signal == SIGHUP) reload(hooks, server);
      server.tick();  // It takes each building's lock, so a fast path that hangs stops this loop.
      notify_systemd("WATCHDOG=1");
    }
    log_info("stopping");
    notify_systemd("STOPPING=1");
    limit_shutdown();
    if (hooks.stopping) hooks.stopping();
  }
  if (hooks.stopped) hooks.stopped();
  std::_Exit(EXIT_SUCCESS);  // Abandoned final passes may still be running.
}

}  // namespace plumbline::server
