#include "server/monitor/building_monitor.h"

#include <gtest/gtest.h>

#include <atomic>
#include <future>

#include "db/store.h"
#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_centre.h"
#include "server/monitor/live_feed.h"
#include "server/monitor/priority_pool.h"
#include "server/pipeline/record_analysis.h"
#include "server/simulation/simulated_record.h"
#include "tests/support/sample_blocks.h"
#include "tests/support/server.h"
#include "tests/support/sync_watch.h"

namespace plumbline::server {
namespace {

using Packet = std::vector<ingest::SampleBlock>;

// The fast path alone: the database is absent and the deep path has no thread.
class BuildingMonitorTest : public testing::Test {
 protected:
  BuildingMonitorTest() {
    const SimulatedRecord record =
        simulate_record(*building_, {.pga_g = 0.9, .duration_s = 8}, tests::kNewYear2026Ns);
    for_each_packet(record.blocks, ingest::kSecondNs, [&](Packet packet) {
      packets_.push_back(std::move(packet));
      return true;
    });
  }

  void send(const Packet& packet) {
    monitor_->ingest(packet, false, [this](const auto& /*receipt*/, const auto& failure) {
      ++(failure ? refused_ : acknowledged_);
    });
  }

  const tests::ScratchFolder folder_;
  std::atomic<bool> critical_ = false;
  std::atomic<std::size_t> acknowledged_ = 0;
  std::atomic<std::size_t> refused_ = 0;
  db::Store store_{
      {.data_dir = folder_.path(), .url = "postgresql:///x?host=" + folder_.path().string()}};
  AlertCentre alerts_{folder_.path() / "alerts", {}, [this](const v1::Alert& alert) {
                        if (alert.severity() == v1::SEVERITY_CRITICAL) critical_ = true;
                      }};
  LiveFeed feed_;
  PriorityPool idle_{0, 0};
  ingest::Archive archive_{folder_.path() / "archive"};
  const Services services_{archive_, store_, alerts_,        feed_,
                           idle_,    idle_,  folder_.path(), std::chrono::hours(1)};
  const std::shared_ptr<const BuildingFile> building_ =
      std::make_shared<BuildingFile>(parse_building_file(tests::example_building(), "hotel"));
  const std::shared_ptr<BuildingMonitor> monitor_ =
      std::make_shared<BuildingMonitor>(building_, services_);
  std::vector<Packet> packets_;
  tests::SyncWatch disk_;
};

TEST_F(BuildingMonitorTest, AStalledDiskHoldsUpAcknowledgementsButNoAlert) {
  disk_.stall(true);
  const std::future<void> sending = std::async(std::launch::async, [&] {
    for (const Packet& packet : packets_) send(packet);
  });
  EXPECT_TRUE(tests::eventually([&] { return critical_.load(); }));
  EXPECT_EQ(acknowledged_, 0);
  disk_.stall(false);
  EXPECT_TRUE(tests::eventually([&] { return acknowledged_ == packets_.size(); }));
}

TEST_F(BuildingMonitorTest, ARestartKnowsOfAStreamThatBeganWhileTheDiskRefused) {
  disk_.fail(true);
  send(packets_[0]);
  ASSERT_TRUE(tests::eventually([&] { return refused_ == 1; }));
  disk_.fail(false);
  ASSERT_TRUE(tests::eventually([&] { return !archive_.failure(); }));
  send(packets_[1]);
  ASSERT_TRUE(tests::eventually([&] { return acknowledged_ == 1; }));
  const EventBook after_restart(folder_.path() / "hotel.checkpoint", {});
  ASSERT_TRUE(after_restart.stream());
  EXPECT_EQ(after_restart.stream()->start_ns(), tests::kNewYear2026Ns);
}

}  // namespace
}  // namespace plumbline::server
