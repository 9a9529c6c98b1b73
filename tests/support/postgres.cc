#include "tests/support/postgres.h"

#include <csignal>
#include <fstream>
#include <stdexcept>

#include "tests/support/process.h"

namespace plumbline::tests {
namespace {

namespace fs = std::filesystem;

std::string status_line(const fs::path& data_dir, int number) {
  std::ifstream file(data_dir / "database/cluster/postmaster.pid");
  std::string line;
  while (number-- > 0) std::getline(file, line);
  return line;
}

}  // namespace

pid_t postmaster_id(const fs::path& data_dir) {
  const std::string line = status_line(data_dir, 1);
  return line.empty() ? 0 : std::stoi(line);
}

void signal_cluster(const fs::path& data_dir, int signal) {
  const pid_t postmaster = postmaster_id(data_dir);
  if (postmaster <= 0) throw std::runtime_error("no cluster runs in " + data_dir.string());
  const std::string id = std::to_string(postmaster);
  const auto signal_children = [&] {
    std::ifstream children("/proc/" + id + "/task/" + id + "/children");
    for (pid_t child = 0; children >> child;) kill(child, signal);
  };
  // Held still, so that it starts no child that would be missed.
  kill(postmaster, SIGSTOP);
  signal_children();
  kill(postmaster, signal);
  if (signal != SIGSTOP && signal != SIGKILL) kill(postmaster, SIGCONT);
}

std::string database_url(const fs::path& data_dir, const std::string& database) {
  return "postgresql:///" + database + "?user=plumbline&host=" + (data_dir / "database").string() +
         "&port=" + status_line(data_dir, 4);
}

std::string psql(const std::string& url, const std::string& sql) {
  Finished result = run({"psql", "-XAtqw", "--dbname=" + url, "--command=" + sql});
  if (result.exit_code != 0) throw std::runtime_error(result.err);
  if (result.out.ends_with('\n')) result.out.pop_back();
  return result.out;
}

}  // namespace plumbline::tests
