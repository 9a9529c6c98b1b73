#include <gmock/gmock.h>

#include <csignal>

#include "tests/e2e/faults/short_quake.h"

// The servers here are no cluster, so each holds just what the sender gave it.
namespace plumbline::tests {
namespace {

using testing::HasSubstr;

constexpr TimeNs kRecordNs = 30 * kSecondNs;

class ReplayToSeveralNodes : public testing::Test {
 protected:
  // Returns the sender's log.
  std::string replay_with_fault(int signal) {
    Process sender(scenario_.replay_command(first_.grpc() + ',' + second_.grpc(), "4"));
    EXPECT_TRUE(eventually([&] { return state_of(first_).has_last_sample_time(); }));
    first_.signal(signal);
    EXPECT_EQ(sender.wait(), 0) << sender.err();
    EXPECT_TRUE(eventually([&] {
      return to_time_ns(state_of(second_).last_sample_time()) ==
             *parse_time("2026-03-01T04:05:00Z") + kRecordNs;
    }));
    return sender.err();
  }

  // Sends the whole record again, and counts the samples that the server already held.
  std::uint64_t samples_in(const RunningServer& server) const {
    std::vector<std::string> command = scenario_.replay();
    command.emplace_back("--json");
    return parse<v1::ReplaySummary>(server.ask(command)).repeated_samples();
  }

  const Scenario scenario_{kShortQuake};
  const std::uint64_t sample_count_ = 4UL * 100 * 30;  // Channels, hertz and seconds.
  RunningServer first_{{"--building", scenario_.building}};
  RunningServer second_{{"--building", scenario_.building}};
};

TEST_F(ReplayToSeveralNodes, GivesTheNextAllThatAKilledOneHadNotStored) {
  EXPECT_THAT(replay_with_fault(SIGKILL), HasSubstr("trying each node in turn"));
  first_.stop(SIGKILL);
  first_.start();
  EXPECT_GE(samples_in(first_) + samples_in(second_), sample_count_);
}

TEST_F(ReplayToSeveralNodes, LeavesOneThatStopsAcknowledging) {
  EXPECT_THAT(replay_with_fault(SIGSTOP), HasSubstr("acknowledged nothing for"));
  first_.signal(SIGCONT);
  EXPECT_GE(samples_in(first_) + samples_in(second_), sample_count_);
}

TEST_F(ReplayToSeveralNodes, PassesOverOneThatHangsFromTheStartAndFailsWhenAllAreGone) {
  const auto replay = [&](const std::string& start, const std::string& nodes) {
    std::vector<std::string> command = scenario_.replay(start);
    command.insert(command.end(),
                   {"--server", nodes, "--patience-s", start == "now" ? "300" : "0"});
    return run_plumbline(command).exit_code;
  };
  const std::string both = first_.grpc() + ',' + second_.grpc();
  first_.signal(SIGSTOP);
  EXPECT_EQ(replay("now", both), 0);
  first_.signal(SIGCONT);
  EXPECT_TRUE(state_of(second_).has_last_sample_time());

  first_.stop(SIGTERM);
  second_.stop(SIGTERM);
  EXPECT_EQ(replay("now", both), 3);
  EXPECT_EQ(replay("2026-03-01T04:05:00Z", both), 3);
  EXPECT_EQ(replay("now", both + ','), 2);
}

}  // namespace
}  // namespace plumbline::tests
