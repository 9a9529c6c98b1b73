#include "tests/support/server.h"

#include <csignal>
#include <iostream>
#include <stdexcept>

namespace plumbline::tests {
namespace {

std::string address_after(const std::string& log, std::string_view label) {
  const std::size_t start = log.find(label) + label.size();
  return log.substr(start, log.find_first_of(",\n", start) - start);
}

}  // namespace

std::string example_building(std::string_view id, std::string_view sections) {
  std::string text = "id = \"" + std::string(id) + R"("
story_heights_m = [4.0, 3.5, 3.5, 3.5, 3.5]

[axis.x]
period_s = 0.7
)";
  for (const char* level : {"0", "1", "3", "5"}) {
    text += std::string("\n[[sensor]]\nchannel = \"L") + level + "\"\nlevel = " + level +
            "\naxis = \"x\"\nunits = \"m/s2\"\n";
  }
  return text + "\n" + std::string(sections);
}

RunningServer::RunningServer(std::vector<std::string> arguments, bool start_now)
    : arguments_(std::move(arguments)) {
  if (start_now) start();
}

RunningServer::~RunningServer() {
  try {
    if (cluster_left_running_) start();
    if (process_ && process_->running()) stop(SIGTERM);
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
  }
}

void RunningServer::start() {
  std::vector<std::string> command = {program_path(), "serve", "--data-dir", data_dir(),
                                      "--grpc",       grpc_,   "--http",     http_};
  command.insert(command.end(), arguments_.begin(), arguments_.end());
  process_.emplace(command);
  const auto is_serving = [this] { return log().find("HTTP on ") != std::string::npos; };
  eventually([&] { return is_serving() || !process_->running(); });
  if (!is_serving()) throw std::runtime_error("the server did not start:\n" + log());
  cluster_left_running_ = false;
  grpc_ = address_after(log(), "gRPC on ");
  http_ = address_after(log(), "HTTP on ");
}

int RunningServer::stop(int signal) {
  cluster_left_running_ = signal == SIGKILL;
  return process_->stop(signal);
}

void RunningServer::signal(int signal) const {
  kill(process_->id(), signal);
}

Finished RunningServer::ask(std::vector<std::string> arguments) const {
  arguments.insert(arguments.end(), {"--server", grpc_});
  return run_plumbline(std::move(arguments));
}

}  // namespace plumbline::tests
