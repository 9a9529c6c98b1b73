#include <gmock/gmock.h>

#include <csignal>

#include "ingest/archive/archive.h"
#include "tests/support/scenario.h"

namespace plumbline::tests {
namespace {

constexpr const char* kQuietDay = "2025-02-01T04:05:00Z";
constexpr const char* kEarthquakeDay = "2025-03-01T04:05:00Z";

bool holds(const RunningServer& server, const char* start) {
  const TimeNs from_ns = *parse_time(start);
  return !ingest::read_archive(server.data_dir() / "archive", "hotel",
                               {from_ns, from_ns + 60 * kSecondNs})
              .empty();
}

class Retention : public testing::Test {
 protected:
  Retention() {
    buildings_.write("hotel.toml", example_building());
    buildings_.write("school.toml", example_building("school"));
    server_.start();
    EXPECT_EQ(server_.ask(Scenario({"--pga-g", "0"}).replay(kQuietDay)).exit_code, 0);
    EXPECT_EQ(server_.ask(Scenario({"--pga-g", "0.5"}).replay(kEarthquakeDay)).exit_code, 0);
    final_events(server_);
    server_.stop(SIGTERM);
  }

  // The first pruning comes after 120 turns of the server's loop, and each signal is a turn.
  void expect_only_the_quiet_day_to_go() {
    server_.start();
    EXPECT_TRUE(eventually([&] {
      server_.signal(SIGHUP);
      return !holds(server_, kQuietDay);
    }));
    server_.stop(SIGTERM);
    EXPECT_TRUE(holds(server_, kEarthquakeDay));
  }

  const ScratchFolder buildings_;
  RunningServer server_{{"--building", buildings_.path()}, false};
};

TEST_F(Retention, KeepsTheWaveformsOfEventsThatANewDatabaseDoesNotKnow) {
  std::filesystem::remove_all(server_.data_dir() / "database");
  std::filesystem::remove_all(server_.data_dir() / "spool");
  expect_only_the_quiet_day_to_go();
}

TEST_F(Retention, PrunesABuildingThatIsNoLongerServed) {
  std::filesystem::remove(buildings_.path() / "hotel.toml");
  expect_only_the_quiet_day_to_go();
}

}  // namespace
}  // namespace plumbline::tests
