#include "db/cluster/cluster.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <pwd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <thread>

#include "db/cluster/programs.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr auto kPollInterval = 20ms;
constexpr auto kStartLimit = 60s;  // Recovery carries on past it, and the next start() adopts it.
constexpr int kSocketPort = 5432;  // Without a reader it only names the socket.
constexpr const char* kOwnerLogin = "plumbline";

Account unprivileged_account() {
  for (const char* name : {"postgres", "nobody"}) {
    passwd entry{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    getpwnam_r(name, &entry, buffer.data(), buffer.size(), &found);
    if (found != nullptr) return {entry.pw_uid, entry.pw_gid};
  }
  throw std::runtime_error(
      "PostgreSQL cannot run as root, and there is no user \"postgres\" or \"nobody\"; run "
      "Plumbline as an ordinary user");
}

Account owner_of(const Descriptor& file) {
  struct stat facts{};
  fstat(file.number(), &facts);
  return {facts.st_uid, facts.st_gid};
}

void give_tree(const fs::path& folder, Account account) {
  const auto give = [&](const fs::path& path) {
    if (lchown(path.c_str(), account.user, account.group) != 0) {
      throw std::system_error(errno, std::generic_category(),
                              "cannot give " + path.string() + " to PostgreSQL's user");
    }
  };
  for (const auto& entry : fs::recursive_directory_iterator(folder)) give(entry.path());
  give(folder / ".");
}

std::string short_path(const Descriptor& folder) {
  return fmt::format("/proc/self/fd/{}", folder.number());
}

}  // namespace

// What PostgreSQL says of itself in postmaster.pid.
struct Cluster::Status {
  int port = kSocketPort;
  bool listening = false;
  bool ready = false;
};

Cluster::Cluster(const fs::path& data_dir, int reader_port)
    : folder_(fs::absolute(data_dir) / "database"), reader_port_(reader_port) {}

bool Cluster::exists() const {
  std::error_code unreadable;
  return fs::exists(folder_ / "cluster", unreadable) || unreadable;
}

bool Cluster::running() const {
  return fs::exists(folder_) && !take_lock();
}

std::optional<Descriptor> Cluster::take_lock() const {
  Descriptor lock(folder_, O_RDONLY | O_DIRECTORY);
  if (!lock.try_lock()) return std::nullopt;
  return lock;
}

Cluster::Status Cluster::status() const {
  std::ifstream file(folder_ / "cluster/postmaster.pid");
  std::array<std::string, 8> lines;
  for (std::string& line : lines) std::getline(file, line);
  constexpr int kDecimal = 10;
  return {.port = static_cast<int>(std::strtol(lines[3].c_str(), nullptr, kDecimal)),
          .listening = !lines[5].empty(),
          .ready = lines[7].starts_with("ready")};
}

int Cluster::listening_port() const {
  const Status now = status();
  return now.listening ? now.port : 0;
}

// It has inherited its niceness, but has started a session, which Linux may schedule as a group
// with a priority of its own.
void Cluster::lower_priority_of(pid_t backend) {
  std::ifstream children(fmt::format("/proc/{0}/task/{0}/children", postmaster()));
  for (pid_t child = 0; children >> child;) {
    if (child == backend) std::ofstream(fmt::format("/proc/{}/autogroup", child)) << kChildNiceness;
  }
}

void Cluster::open_folder() {
  fs::create_directories(folder_);
  if (handle_.number() < 0) handle_ = Descriptor(folder_, O_RDONLY | O_DIRECTORY);
  const uid_t owner = owner_of(handle_).user;
  if (geteuid() != 0 && owner != geteuid()) {
    throw std::runtime_error(
        fmt::format("{} belongs to user {}; run Plumbline as that user, or chown -R the folder",
                    folder_.string(), owner));
  }
  fs::permissions(folder_, fs::perms::owner_all);
  if (owner == 0) give_tree(folder_, unprivileged_account());
}

Launch Cluster::launch_as_owner(const fs::path& program, const Descriptor& lock) const {
  Launch launch{.program = program,
                .environment = {"PATH=/usr/bin:/bin", "LC_ALL=C", "TZ=UTC"},
                .folder = lock.number()};
  if (geteuid() == 0) launch.account = owner_of(handle_);
  return launch;
}

// Built under another name, so that a cluster is either whole or absent.
void Cluster::create(const Descriptor& lock, const std::stop_token& stop) const {
  fs::remove_all(folder_ / "unfinished");
  Launch initdb = launch_as_owner(find_program("initdb"), lock);
  initdb.arguments = {fmt::format("--pgdata={}/unfinished", kHandedFolder),
                      fmt::format("--username={}", kOwnerLogin),
                      "--encoding=UTF8",
                      "--locale=C",
                      "--auth-local=trust",
                      "--auth-host=reject",
                      "--data-checksums",
                      "--no-sync"};
  run_child(initdb, stop);
  const Descriptor rules(folder_ / "unfinished/pg_hba.conf", O_WRONLY | O_TRUNC | O_NOFOLLOW);
  rules.write(0, fmt::format("local all all trust\nhost postgres {} 127.0.0.1/32 scram-sha-256\n",
                             kReaderLogin));
  rules.sync_file_system();  // Quicker than initdb's own sync of a thousand files.
  fs::rename(folder_ / "unfinished", folder_ / "cluster");
  handle_.sync();
}

void Cluster::launch(const Descriptor& lock, int port) {
  int major = 0;
  if (!(std::ifstream(folder_ / "cluster/PG_VERSION") >> major)) {
    throw std::runtime_error(
        fmt::format("cannot read {}/cluster/PG_VERSION; restore a backup", folder_.string()));
  }
  // After a reboot the process ids in these may be some other program's.
  fs::remove(folder_ / "cluster/postmaster.pid");
  for (const auto& entry : fs::directory_iterator(folder_)) {
    if (entry.path().filename().string().starts_with(".s.PGSQL.")) fs::remove(entry.path());
  }
  fs::permissions(folder_ / "cluster", fs::perms::owner_all);  // A copy may have lost its mode.

  Launch postgres = launch_as_owner(find_program("postgres", major), lock);
  postgres.arguments = {
      "-D", fmt::format("{}/cluster", kHandedFolder),
      fmt::format("--unix_socket_directories={}", kHandedFolder), "--unix_socket_permissions=0700",
      fmt::format("--listen_addresses={}", port != 0 ? "127.0.0.1" : ""),
      fmt::format("--port={}", port != 0 ? port : kSocketPort), "--cluster_name=plumbline",
      "--jit=off",  // The service may not map new code.
      "--password_encryption=scram-sha-256",
      // systemd removes a user's POSIX shared memory when the user logs out.
      "--dynamic_shared_memory_type=mmap",
      "--max_wal_size=256MB",  // Bounds the time that recovery takes.
      "--min_wal_size=32MB", "--log_checkpoints=off",
      "--log_min_error_statement=panic"};  // Statements hold data and a password.
  std::error_code first_start;
  fs::rename(folder_ / "postgres.log", folder_ / "postgres.previous.log", first_start);
  const Descriptor log(folder_ / "postgres.log", O_WRONLY | O_CREAT | O_EXCL | O_APPEND);
  child_ = start_child(postgres, log.number());
}

Address Cluster::start(const std::stop_token& stop) {
  open_folder();
  std::optional<int> tried_port;
  auto deadline = Clock::now() + kStartLimit;
  while (!stop.stop_requested() && Clock::now() < deadline) {
    reap();
    if (const std::optional<Descriptor> lock = take_lock()) {
      if (tried_port == 0) throw std::runtime_error("PostgreSQL did not start: " + log_ending());
      if (!exists()) create(*lock, stop);
      // Storing matters more than the reader, whose port may be taken.
      tried_port = tried_port ? 0 : reader_port_;
      launch(*lock, *tried_port);
      deadline = Clock::now() + kStartLimit;
    } else if (const Status now = status(); now.ready && postmaster() > 0) {
      return Address::of_socket(short_path(handle_), now.port, kOwnerLogin, folder_);
    }
    std::this_thread::sleep_for(kPollInterval);
  }
  throw std::runtime_error("PostgreSQL is not ready yet: " + log_ending());
}

void Cluster::reap() {
  if (child_ > 0 && waitpid(child_, nullptr, WNOHANG) != 0) child_ = 0;
}

// Asks the kernel who listens on the socket: a number in a file might be stale.
pid_t Cluster::postmaster() {
  reap();
  if (child_ > 0) return child_;
  sockaddr_un address{.sun_family = AF_UNIX};
  fmt::format_to_n(address.sun_path, sizeof address.sun_path - 1, "{}/.s.PGSQL.{}",
                   short_path(handle_), status().port);
  const Descriptor probe(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  ucred peer{};
  socklen_t size = sizeof peer;
  if (connect(probe.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0) {
    getsockopt(probe.number(), SOL_SOCKET, SO_PEERCRED, &peer, &size);
  }
  return peer.pid;
}

void Cluster::stop() {
  if (handle_.number() < 0) return;
  const pid_t process = postmaster();
  if (process <= 0) return;
  // PostgreSQL's fast shutdown, then its immediate one.
  for (const auto& [signal, limit] :
       {std::pair{SIGINT, 1500ms}, std::pair{SIGQUIT, 500ms}, std::pair{SIGKILL, 300ms}}) {
    if (kill(process, signal) != 0) return;
    for (const auto deadline = Clock::now() + limit; Clock::now() < deadline;) {
      std::this_thread::sleep_for(kPollInterval);
      reap();
      if (child_ == 0 && !running()) return;
    }
  }
}

std::string Cluster::log_ending() const {
  std::ifstream log(folder_ / "postgres.log");
  std::string cause;
  for (std::string line; std::getline(log, line);) {
    const bool fatal = line.find("FATAL") != line.npos || line.find("PANIC") != line.npos;
    if (fatal || cause.empty()) cause = line;
  }
  return fmt::format("{} (see {}/postgres.log)", cause, folder_.string());
}

}  // namespace plumbline::db
