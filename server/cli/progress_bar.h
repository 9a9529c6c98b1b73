#pragma once

#include <atomic>
#include <string>
#include <thread>

namespace plumbline::server {

// Shows on standard error that long work goes on. Quick work shows nothing,
// and neither does a pipe or a file.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label);

  // From 0 to 1, from any thread. Until the first call the bar shows only that time passes.
  void set_share(double share) { share_ = share; }
  // Erases the bar. Call it before printing the result.
  void finish() { drawer_ = {}; }

 private:
  void draw_until(const std::stop_token& stop) const;

  std::string label_;
  std::atomic<double> share_ = -1;
  std::jthread drawer_;
};

}  // namespace plumbline::server
