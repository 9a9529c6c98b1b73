#include "db/cluster/child.h"

#include <fcntl.h>
#include <grp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

#include "base/descriptor.h"

namespace plumbline::db {
namespace {

constexpr int kFolderNumber = 3;

std::vector<char*> pointers_to(std::vector<std::string>& words) {
  std::vector<char*> pointers;
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  pointers.push_back(nullptr);
  return pointers;
}

[[noreturn]] void give_up(std::string_view reason) {
  [[maybe_unused]] const ssize_t ignored = write(STDERR_FILENO, reason.data(), reason.size());
  _exit(EXIT_FAILURE);
}

// An earthquake keeps PostgreSQL busy just when alerts need the cores. Linux may schedule a new
// session as a group with a priority of its own, so that is lowered too.
void yield_to_alerts() {
  // From the server's main thread, since the one that forked has a niceness of its own.
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, getppid()) + kChildNiceness);
  static_assert(kChildNiceness == 10);
  const int group = open("/proc/self/autogroup", O_WRONLY | O_CLOEXEC);
  [[maybe_unused]] const ssize_t ignored = write(group, "10", 2);
  close(group);
}

// Runs between fork and exec, where a threaded program may make only system calls.
[[noreturn]] void become(const Launch& launch, int output, char** arguments, char** environment) {
  setsid();  // Ctrl-C must reach us alone, so that we can store what is waiting first.
  yield_to_alerts();
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);

  // Copies first, since either descriptor may sit where another is to go.
  const int folder = fcntl(launch.folder, F_DUPFD, kFolderNumber + 1);
  output = fcntl(output, F_DUPFD, kFolderNumber + 1);
  dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
  dup2(output, STDOUT_FILENO);
  dup2(output, STDERR_FILENO);
  if (folder >= 0) dup2(folder, kFolderNumber);
  closefrom(folder >= 0 ? kFolderNumber + 1 : kFolderNumber);

  if (launch.account) {
    if (setgroups(0, nullptr) != 0 || setgid(launch.account->group) != 0 ||
        setuid(launch.account->user) != 0) {
      give_up("cannot change to PostgreSQL's user\n");
    }
  }
  if (chdir("/") == 0) execve(arguments[0], arguments, environment);
  give_up("cannot run the program\n");
}

}  // namespace

pid_t start_child(const Launch& launch, int output) {
  std::vector<std::string> words = launch.arguments;
  words.insert(words.begin(), launch.program);
  std::vector<std::string> variables = launch.environment;
  std::vector<char*> arguments = pointers_to(words);
  std::vector<char*> environment = pointers_to(variables);
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), words[0]);
  if (child == 0) become(launch, output, arguments.data(), environment.data());
  return child;
}

std::string run_child(const Launch& launch, const std::stop_token& stop) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw std::system_error(errno, std::generic_category());
  const Descriptor reading(ends[0]);
  const pid_t child = start_child(launch, Descriptor(ends[1]).number());

  std::string output;
  std::array<char, 4096> buffer{};
  constexpr int kPollMs = 50;
  for (pollfd wanted{.fd = reading.number(), .events = POLLIN};;) {
    if (stop.stop_requested()) {
      kill(child, SIGKILL);
      kill(-child, SIGKILL);
      break;
    }
    if (poll(&wanted, 1, kPollMs) <= 0) continue;
    const ssize_t got = read(reading.number(), buffer.data(), buffer.size());
    if (got <= 0) break;
    output.append(buffer.data(), got);
  }
  int status = 0;
  while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
  }
  output.erase(output.find_last_not_of('\n') + 1);
  if (status != 0) throw std::runtime_error(launch.program.string() + " failed: " + output);
  return output;
}

}  // namespace plumbline::db
