#include <gtest/gtest.h>

#include <cstdlib>

#include "base/log.h"
#include "tests/server/fault_simulation/life.h"

namespace plumbline::tests {
namespace {

constexpr int kParts = 4;

std::uint64_t setting(const char* name, std::uint64_t usual) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::stoull(value) : usual;
}

class FaultSimulation : public testing::TestWithParam<int> {
 protected:
  static void SetUpTestSuite() {
    if (std::getenv("PLUMBLINE_SEED") == nullptr) divert_log("/dev/null");
  }
};
INSTANTIATE_TEST_SUITE_P(Parts, FaultSimulation, testing::Range(0, kParts));

// PLUMBLINE_SEEDS asks for more lives, and PLUMBLINE_SEED for one, with the server's log.
TEST_P(FaultSimulation, TheServerKeepsItsPromisesInEveryLife) {
  const std::uint64_t first = setting("PLUMBLINE_SEED", 1);
  const std::uint64_t last = setting("PLUMBLINE_SEED", setting("PLUMBLINE_SEEDS", 800));
  std::size_t earthquakes = 0;
  std::size_t whole = 0;
  for (std::uint64_t seed = first + GetParam(); seed <= last; seed += kParts) {
    const Script script = draw_script(seed);
    try {
      Life life(script, seed);
      life.run();
      earthquakes += script.earthquakes.size();
      whole += life.whole_earthquakes();
    } catch (const std::exception& error) {
      ADD_FAILURE() << "seed " << seed << " " << error.what() << " | " << describe(script);
    }
  }
  std::cout << earthquakes << " earthquakes, of which " << whole << " were whole\n";
}

TEST_P(FaultSimulation, ASeedGivesTheSameLifeEachTime) {
  const auto outcome = [&] {
    Life life(draw_script(GetParam() + 1), GetParam() + 1);
    life.run();
    std::string results;
    for (const auto& [id, revision] : life.world().revisions) results += id;
    return results;
  };
  const std::string first = outcome();
  EXPECT_NE(first, "");
  EXPECT_EQ(outcome(), first);
}

}  // namespace
}  // namespace plumbline::tests
