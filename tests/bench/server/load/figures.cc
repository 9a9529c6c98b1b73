#include "tests/bench/server/load/figures.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <thread>

namespace plumbline::bench {

std::string Delays::text() const {
  if (delays_ms_.empty()) return "none";
  std::vector<double> sorted = delays_ms_;
  std::ranges::sort(sorted);
  const auto at = [&](double share) {
    return sorted[std::ceil(share * static_cast<double>(sorted.size())) - 1];
  };
  return fmt::format("median {:.2f} ms, p99 {:.2f} ms, worst {:.1f} ms", at(0.5), at(0.99), at(1));
}

double cpu_s(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return to_seconds(time.tv_sec * kSecondNs + time.tv_nsec);
}

double cpu_s_of(pid_t process) {
  clockid_t clock = 0;
  if (clock_getcpuclockid(process, &clock) != 0) throw std::runtime_error("the server has ended");
  return cpu_s(clock);
}

double peak_memory_mb(pid_t process) {
  std::ifstream status(fmt::format("/proc/{}/status", process));
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  double kilobytes = 0;
  status >> kilobytes;
  return kilobytes / 1024;
}

double machine_cpu_s() {
  double up_s = 0;
  double idle_s = 0;
  std::ifstream("/proc/uptime") >> up_s >> idle_s;
  return up_s * std::thread::hardware_concurrency() - idle_s;
}

}  // namespace plumbline::bench
