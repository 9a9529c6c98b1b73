#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/files.h"

namespace plumbline::tests {

// A child process whose output is captured. It is terminated on destruction.
class Process {
 public:
  explicit Process(const std::vector<std::string>& command);
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  // The exit code, or 128 plus the signal that ended it.
  int wait();
  int stop(int signal);
  bool running();
  pid_t id() const { return id_; }
  std::string out() const { return read_file(output_.path() / "out"); }
  std::string err() const { return read_file(output_.path() / "err"); }

 private:
  void reap(int options);

  ScratchFolder output_;
  pid_t id_ = 0;
  std::optional<int> exit_code_;
};

struct Finished {
  int exit_code = 0;
  std::string out;
  std::string err;
};

Finished run(const std::vector<std::string>& command);
Finished run_plumbline(std::vector<std::string> arguments);

// Polls until `condition` holds. The limit only ends a test that has already failed.
bool eventually(const std::function<bool()>& condition,
                std::chrono::seconds limit = std::chrono::seconds(120));

// A loopback TCP port that was free a moment ago.
int free_port();

}  // namespace plumbline::tests
