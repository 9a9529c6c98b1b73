#pragma once

#include <chrono>

#include "base/time.h"

namespace plumbline::inline base {

// For stamps and timeouts. No estimate may depend on it.
inline TimeNs wall_clock_ns() {
  return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace plumbline::inline base
