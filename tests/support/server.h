#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/files.h"
#include "tests/support/process.h"

namespace plumbline::tests {

// A five-story building with sensors along x on levels 0, 1, 3 and 5, named "L0" and so on.
// `sections` is appended.
std::string example_building(std::string_view id = "hotel", std::string_view sections = "");

// The real program serving on loopback, with its private PostgreSQL in a scratch data folder.
class RunningServer {
 public:
  // `arguments` follow "serve --data-dir ... --grpc ... --http ...". Throws when it does not start.
  explicit RunningServer(std::vector<std::string> arguments, bool start_now = true);
  ~RunningServer();

  // Again after stop(): on the same data folder and ports.
  void start();
  // Returns the exit code.
  int stop(int signal);
  void signal(int signal) const;

  // Runs a command of the program with --server added.
  Finished ask(std::vector<std::string> arguments) const;

  std::filesystem::path data_dir() const { return folder_.path() / "data"; }
  const std::string& grpc() const { return grpc_; }
  const std::string& http() const { return http_; }
  pid_t id() const { return process_->id(); }
  // Of the latest run.
  std::string log() const { return process_->err(); }

 private:
  ScratchFolder folder_;
  std::vector<std::string> arguments_;
  std::string grpc_ = "127.0.0.1:0";
  std::string http_ = "127.0.0.1:0";
  std::optional<Process> process_;
  bool cluster_left_running_ = false;
};

}  // namespace plumbline::tests
