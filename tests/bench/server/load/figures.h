#pragma once

#include <sys/types.h>

#include <ctime>
#include <string>
#include <vector>

#include "tests/bench/server/load/city.h"

namespace plumbline::bench {

class Delays {
 public:
  void add(Clock::duration delay) { delays_ms_.push_back(1000 * seconds(delay)); }
  std::size_t count() const { return delays_ms_.size(); }
  // The median, the 99th percentile and the worst.
  std::string text() const;

 private:
  std::vector<double> delays_ms_;
};

double cpu_s(clockid_t clock);
double cpu_s_of(pid_t process);
double peak_memory_mb(pid_t process);
// The time for which the cores have been busy, with any program.
double machine_cpu_s();

}  // namespace plumbline::bench
