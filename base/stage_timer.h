#pragma once

#include <chrono>
#include <functional>
#include <string>

#include "base/metrics.h"

namespace plumbline::inline base {

inline std::function<void(double)> stage_histogram(const std::string& stage) {
  return latency_histogram("plumbline_stage_seconds", "Time taken by each stage of the pipeline",
                           {{"stage", stage}});
}

// Records its own lifetime in a histogram.
class StageTimer {
 public:
  explicit StageTimer(const std::function<void(double)>& histogram) : histogram_(histogram) {}
  ~StageTimer() {
    histogram_(std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count());
  }
  StageTimer(const StageTimer&) = delete;
  StageTimer& operator=(const StageTimer&) = delete;

 private:
  const std::function<void(double)>& histogram_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace plumbline::inline base
