#include <gtest/gtest.h>

#include <cstdlib>

#include "base/log.h"
#include "tests/server/fault_simulation/life.h"
#include "tests/server/fault_simulation/pair_life.h"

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

// PLUMBLINE_SEEDS asks for more lives, and PLUMBLINE_FIRST_SEED for others. PLUMBLINE_SEED asks for
// one, with the server's log.
template <typename Draw, typename Live>
void for_each_seed(int part, std::uint64_t usual_count, const Draw& draw, const Live& live) {
  const std::uint64_t first = setting("PLUMBLINE_SEED", setting("PLUMBLINE_FIRST_SEED", 1));
  const std::uint64_t last =
      setting("PLUMBLINE_SEED", first - 1 + setting("PLUMBLINE_SEEDS", usual_count));
  for (std::uint64_t seed = first + part; seed <= last; seed += kParts) {
    const auto script = draw(seed);
    try {
      live(script, seed);
    } catch (const std::exception& error) {
      ADD_FAILURE() << "seed " << seed << " " << error.what() << " | " << describe(script);
    }
  }
}

TEST_P(FaultSimulation, TheServerKeepsItsPromisesInEveryLife) {
  std::size_t earthquakes = 0;
  std::size_t whole = 0;
  for_each_seed(GetParam(), 800, draw_script, [&](const Script& script, std::uint64_t seed) {
    Life life(script, seed);
    life.run();
    earthquakes += script.earthquakes.size();
    whole += life.whole_earthquakes();
  });
  std::cout << earthquakes << " earthquakes, of which " << whole << " were whole\n";
}

TEST_P(FaultSimulation, TwoNodesKeepTheirPromisesInEveryLife) {
  PairLife::Tally total;
  for_each_seed(GetParam(), 300, draw_pair_script,
                [&](const PairScript& script, std::uint64_t seed) {
                  PairLife life(script, seed);
                  life.run();
                  for (const auto& [what, count] : life.tally()) total[what] += count;
                });
  for (const auto& [what, count] : total) std::cout << count << " " << what << "\n";
}

TEST_P(FaultSimulation, ThePromisesOfTwoNodesBreakWithoutOneOfTheirSafeguards) {
  const std::uint64_t seeds = setting("PLUMBLINE_SEEDS", 200);
  const bool counts_all = std::getenv("PLUMBLINE_SEEDS") != nullptr;
  int broken = 0;
  for (std::uint64_t seed = 1; seed <= seeds && (counts_all || broken == 0); ++seed) {
    try {
      PairLife(draw_pair_script(seed), seed, static_cast<Sabotage>(GetParam() + 1)).run();
    } catch (const std::logic_error&) {
      ++broken;
    }
  }
  EXPECT_GT(broken, 0);
  if (counts_all) std::cout << broken << " of " << seeds << " seeds found it\n";
}

TEST_P(FaultSimulation, ASeedGivesTheSameLifeEachTime) {
  const auto outcome = [&] {
    Life life(draw_script(GetParam() + 1), GetParam() + 1);
    life.run();
    std::string results;
    for (const auto& [id, revision] : life.world().revisions) results += id;
    PairLife pair(draw_pair_script(GetParam() + 1), GetParam() + 1);
    pair.run();
    for (const v1::Alert& message : pair.cluster().webhook) results += message.SerializeAsString();
    return results;
  };
  const std::string first = outcome();
  EXPECT_NE(first, "");
  EXPECT_EQ(outcome(), first);
}

}  // namespace
}  // namespace plumbline::tests
