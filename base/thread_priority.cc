#include "base/thread_priority.h"

#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace plumbline::inline base {
namespace {

// The kernel's struct sched_attr, which glibc declares only from version 2.41.
struct SchedulingAttributes {
  std::uint32_t size = sizeof(SchedulingAttributes);
  std::uint32_t policy = SCHED_OTHER;
  std::uint64_t flags = 1;  // SCHED_FLAG_RESET_ON_FORK: new threads do not inherit the slice.
  std::int32_t niceness = 0;
  std::uint32_t priority = 0;
  std::uint64_t slice_ns = 0;
  std::uint64_t deadline_ns = 0;
  std::uint64_t period_ns = 0;
};

}  // namespace

void set_thread_priority(const char* name, Priority priority) {
  constexpr int kMostNiceness = 19;
  // Since Linux 6.6 a thread finishes its time slice, however nice it is. From 6.12, one that wakes
  // with a shorter slice takes the core at once. Earlier kernels ignore the slice, and 0 is the
  // default, of 0.7 to 3 ms.
  constexpr std::array<SchedulingAttributes, 4> kByPriority = {
      {{.slice_ns = 200'000}, {.slice_ns = 600'000}, {.niceness = 11}, {.niceness = 16}}};
  pthread_setname_np(pthread_self(), name);
  // On Linux these calls concern the calling thread alone. A policy that the administrator has
  // chosen stays.
  SchedulingAttributes attributes = kByPriority.at(static_cast<int>(priority));
  attributes.niceness = std::min(attributes.niceness + getpriority(PRIO_PROCESS, 0), kMostNiceness);
  if (sched_getscheduler(0) != SCHED_OTHER || syscall(SYS_sched_setattr, 0, &attributes, 0) != 0) {
    setpriority(PRIO_PROCESS, 0, attributes.niceness);
  }
}

void keep_to_core(int index) {
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0) return;
  for (int core = 0; core < CPU_SETSIZE; ++core) {
    if (CPU_ISSET(core, &cores) && index-- != 0) CPU_CLR(core, &cores);
  }
  sched_setaffinity(0, sizeof cores, &cores);
}

}  // namespace plumbline::inline base
