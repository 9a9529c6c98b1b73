#include "server/runtime/building_monitor.h"

#include <gmock/gmock.h>

#include <atomic>
#include <future>

#include "db/store.h"
#include "plumbline/v1/alert.pb.h"
#include "server/alerts/alert_centre.h"
#include "server/assess/record_analysis.h"
#include "server/runtime/live_feed.h"
#include "server/runtime/priority_pool.h"
#include "server/simulation/simulated_record.h"
#include "tests/support/sample_blocks.h"
#include "tests/support/server.h"
#include "tests/support/sync_watch.h"

namespace plumbline::server {
namespace {

using tests::eventually;
using Packet = std::vector<ingest::SampleBlock>;

// One building with no database.
class BuildingMonitorTest : public testing::Test {
 protected:
  BuildingMonitorTest() {
    const SimulatedRecord record = simulate_record(
        *building_, {.pga_g = 0.9, .duration_s = 8, .tail_s = 40}, tests::kNewYear2026Ns);
    for_each_packet(record.blocks, kSecondNs, [&](Packet packet) {
      packets_.push_back(std::move(packet));
      return true;
    });
  }

  void TearDown() override {
    background_.stop();
    saving_.stop();
  }

  void send(std::size_t from_s, std::size_t to_s) {
    for (std::size_t second = from_s; second < to_s; ++second) {
      monitor_->ingest(packets_[second], false,
                       [this](const auto& /*receipt*/, const auto& failure) {
                         ++(failure ? refused_ : acknowledged_);
                       });
    }
  }

  bool has_final_result() const {
    const v1::BuildingState state = monitor_->state();
    return state.has_event() && !state.event().assessment().provisional();
  }

  // A folder stands where the next checkpoint is drafted.
  void block_checkpoint() const { folder_.write("hotel.checkpoint.new/file", ""); }
  void unblock_checkpoint() const {
    std::filesystem::rename(folder_.path() / "hotel.checkpoint.new", folder_.path() / "aside");
  }

  const tests::ScratchFolder folder_;
  const std::filesystem::path checkpoint_ = folder_.path() / "hotel.checkpoint";
  std::atomic<bool> critical_ = false;
  std::atomic<std::size_t> acknowledged_ = 0;
  std::atomic<std::size_t> refused_ = 0;
  db::Store store_{
      {.data_dir = folder_.path(), .url = "postgresql:///x?host=" + folder_.path().string()}};
  AlertCentre alerts_{folder_.path() / "alerts", {}, [this](const v1::Alert& alert) {
                        if (alert.severity() == v1::SEVERITY_CRITICAL) critical_ = true;
                      }};
  LiveFeed feed_;
  PriorityPool background_{1, 0};
  PriorityPool saving_{1, 0};
  const Services services_{archive_, store_,         alerts_,
                           feed_,    background_,    background_,
                           saving_,  folder_.path(), std::chrono::hours(1)};
  ingest::Archive archive_{folder_.path() / "archive"};
  const std::shared_ptr<const BuildingFile> building_ =
      std::make_shared<BuildingFile>(parse_building_file(tests::example_building(), "hotel"));
  std::shared_ptr<BuildingMonitor> monitor_ =
      std::make_shared<BuildingMonitor>(building_, services_);
  std::vector<Packet> packets_;
  tests::SyncWatch disk_;
};

TEST_F(BuildingMonitorTest, AStalledDiskHoldsUpAcknowledgementsButNeitherAlertNorFinalResult) {
  disk_.stall(true);
  const std::future<void> sending =
      std::async(std::launch::async, [&] { send(0, packets_.size()); });
  EXPECT_TRUE(eventually([&] { return critical_.load(); }));
  EXPECT_TRUE(eventually([&] { return has_final_result(); }));
  EXPECT_EQ(acknowledged_, 0);
  disk_.stall(false);
  sending.wait();
  EXPECT_TRUE(eventually([&] { return acknowledged_ == packets_.size(); }));
}

TEST_F(BuildingMonitorTest, NoSampleIsStoredUntilARestartWouldKnowOfItsStream) {
  block_checkpoint();
  send(0, 1);
  ASSERT_TRUE(eventually([&] { return refused_ == 1; }));
  EXPECT_THAT(archive_.failure(), testing::Optional(testing::HasSubstr("hotel.checkpoint")));
  EXPECT_TRUE(
      ingest::read_archive(folder_.path() / "archive", "hotel", extent_of(packets_[0])).empty());
  unblock_checkpoint();
  ASSERT_TRUE(eventually([&] { return !archive_.failure(); }));
  EXPECT_EQ(EventBook(checkpoint_, {}).stream().value().start_ns(), tests::kNewYear2026Ns);
}

TEST_F(BuildingMonitorTest, AVerdictThatTheDiskRefusedIsSavedLaterThoughNoMoreSamplesCome) {
  send(0, 1);
  ASSERT_TRUE(eventually([&] { return acknowledged_ == 1; }));
  block_checkpoint();
  send(1, packets_.size());
  ASSERT_TRUE(eventually([&] { return acknowledged_ == packets_.size() && has_final_result(); }));
  background_.stop();
  ASSERT_TRUE(eventually([&] { return saving_.waiting() == 0; }));
  monitor_->save();
  unblock_checkpoint();
  monitor_->tick();
  EXPECT_TRUE(eventually([&] {
    v1::BuildingState state;
    EventBook(checkpoint_, {}).describe(state);
    return state.verdict() == v1::VERDICT_CRITICAL;
  }));
}

TEST_F(BuildingMonitorTest, SamplesThatACrashLeftBehindTheCheckpointCountAsLateWhenSentAgain) {
  EventBook before(checkpoint_, {});
  before.begin_stream(tests::kNewYear2026Ns);
  state::StreamPosition position = before.stream().value();
  position.set_settled_ns(extent_of(packets_.back()).to_ns);
  before.advance_stream(position);
  ASSERT_TRUE(before.save());
  monitor_ = std::make_shared<BuildingMonitor>(building_, services_);
  send(0, packets_.size());
  EXPECT_TRUE(eventually([&] {
    monitor_->tick();
    return critical_ && has_final_result();
  }));
}

}  // namespace
}  // namespace plumbline::server
