// The real server under load from this program's own generator, on the same machine. Each figure
// stands beside the bare cost of receiving and decoding the same packets.

#include <fmt/core.h>
#include <sys/resource.h>

#include <string>
#include <vector>

#include "base/thread_priority.h"
#include "tests/bench/server/load/modes.h"

namespace {

constexpr std::string_view kUsage = R"(usage: load_bench MODE BUILDINGS [seedlink]

  alerts    All shake at once: the delay from a packet to its alert, lost samples and memory.
  shaking   The same, and then the records end: the time to the final results. Not with seedlink.
  finals    The same, but the samples go on for 90 s more, and each event ends by itself.
  rest      None shakes: the server's cores and memory.
  restart   None shakes: from kill -9 until each is monitored again. Not with seedlink.
  shards    The fast path alone, flat out, on one shard and on two. Not with seedlink.
  pair      All shake, on one server and then on two nodes: cores and memory. Not with seedlink.
  listed    What a node spends on buildings that another runs. Not with seedlink.

Each building has ten stories and 12 channels at 200 Hz, and a gRPC connection of its own. With
seedlink, one SeedLink connection carries them all.
)";

}  // namespace

int main(int count, char** values) {
  using namespace plumbline::bench;  // NOLINT(google-build-using-namespace)
  const std::vector<std::string> arguments(values, values + count);
  const bool seedlink = count == 4 && arguments[3] == "seedlink";
  const std::string mode = count == 3 || seedlink ? arguments[1] : "";
  const int buildings = mode.empty() ? 0 : std::stoi(arguments[2]);
  rlimit descriptors{};
  getrlimit(RLIMIT_NOFILE, &descriptors);
  descriptors.rlim_cur = descriptors.rlim_max;
  setrlimit(RLIMIT_NOFILE, &descriptors);
  // Real senders and receivers do not wait for the server's cores. This does not raise its share.
  plumbline::set_thread_priority("load_bench", plumbline::Priority::kRelay);
  setlinebuf(stdout);
  // Caught, so that the server and its database are stopped.
  try {
    if (mode == "alerts" || mode == "finals") {
      measure_shaking(buildings, seedlink,
                      mode == "alerts" ? Ending::kAfterAlerts : Ending::kStreamOn);
    } else if (mode == "rest") {
      measure_rest(buildings, seedlink);
    } else if (mode == "shaking" && !seedlink) {
      measure_shaking(buildings, false, Ending::kEndOfRecord);
    } else if (mode == "restart" && !seedlink) {
      measure_restart(buildings);
    } else if (mode == "shards" && !seedlink) {
      measure_shards(buildings);
    } else if (mode == "pair" && !seedlink) {
      measure_pair(buildings);
    } else if (mode == "listed" && !seedlink) {
      measure_listed(buildings);
    } else {
      fmt::print(stderr, "{}", kUsage);
      return 2;
    }
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 1;
  }
}
