#pragma once

namespace plumbline::inline base {

// How a thread stands to those that carry a packet to its alert.
enum class Priority {
  kRelay,  // It only passes packets or alerts on, so it may interrupt a longer computation.
  kFastPath,
  kUpkeep,      // It can wait for a burst of alerts, but must keep up over seconds.
  kBackground,  // It takes the time that is left.
};

// For the calling thread. `top -H` shows the name, of 15 characters at most.
void set_thread_priority(const char* name, Priority priority);

// Binds the calling thread to the core with this index among those that it may use.
void keep_to_core(int index);

}  // namespace plumbline::inline base
