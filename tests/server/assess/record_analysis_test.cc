#include "server/assess/record_analysis.h"

#include <gtest/gtest.h>

#include "proto/messages.h"
#include "server/assess/fast_path.h"
#include "server/simulation/simulated_record.h"
#include "tests/support/server.h"

namespace plumbline::server {
namespace {

using ingest::SampleBlock;

const auto kBuilding = std::make_shared<const BuildingFile>(
    parse_building_file(tests::example_building(), "hotel.toml"));

SimulatedRecord shake(const estimators::SimulationOptions& options) {
  return simulate_record(*kBuilding, options);
}

struct Recorder : FastPathObserver {
  void on_estimate(const v1::Event& event, const estimators::BuildingEstimate&,
                   std::span<const double> more) override {
    estimates.push_back(event);
    frames += more.size() / kBuilding->model.sensors.size();
  }
  void on_event_end(const v1::Event& event) override { ended.push_back(event); }

  std::vector<v1::Event> estimates;
  std::vector<v1::Event> ended;
  std::size_t frames = 0;
};

Recorder run_live(const std::vector<SampleBlock>& blocks, double packet_s,
                  const std::function<void(FastPath&)>& prepare = {}) {
  Recorder recorder;
  FastPath path(kBuilding, {}, recorder);
  if (prepare) prepare(path);
  for_each_packet(blocks, to_ns(packet_s), [&](const auto& packet) {
    path.push(packet);
    return true;
  });
  path.finish();
  return recorder;
}

std::vector<SampleBlock> within(const std::vector<SampleBlock>& blocks, double from_s,
                                double to_s) {
  std::vector<SampleBlock> result;
  result.reserve(blocks.size());
  for (const SampleBlock& block : blocks) {
    result.push_back(ingest::slice(block, to_ns(from_s), to_ns(to_s)));
  }
  return result;
}

double drift_of(const v1::Event& event, int story) {
  return event.assessment().axes(0).stories(story - 1).peak_drift_ratio().value();
}

TEST(FastPath, ResultsDoNotDependOnHowSamplesAreCut) {
  const auto blocks = shake({.pga_g = 0.4}).blocks;
  const Recorder small = run_live(blocks, 0.07);
  const Recorder large = run_live(blocks, 3.3);
  ASSERT_EQ(small.estimates.size(), large.estimates.size());
  for (std::size_t i = 0; i < small.estimates.size(); ++i) {
    EXPECT_EQ(small.estimates[i].assessment().axes(0).SerializeAsString(),
              large.estimates[i].assessment().axes(0).SerializeAsString());
  }
}

TEST(FastPath, TheVerdictTurnsCriticalAsTheTrueDriftDoes) {
  const SimulatedRecord record = shake({.pga_g = 0.6});
  const std::vector<double>& first_floor = record.truth.axes[0].displacement_m[0];
  const auto passed =
      std::ranges::find_if(first_floor, [](double x) { return std::abs(x) > 0.04; });
  ASSERT_NE(passed, first_floor.end());
  const Recorder live = run_live(record.blocks, 0.1);
  const auto critical = std::ranges::find(live.estimates, v1::VERDICT_CRITICAL,
                                          [](const auto& e) { return e.assessment().verdict(); });
  ASSERT_NE(critical, live.estimates.end());
  EXPECT_LT(to_seconds(to_time_ns(critical->assessment().end_time())),
            static_cast<double>(passed - first_floor.begin()) / 100 + 0.5);
}

TEST(FastPath, TheDeepPathGetsEveryFrameFromThePreEventBufferOn) {
  const Recorder live = run_live(shake({.lead_in_s = 30, .tail_s = 40}).blocks, 1);
  ASSERT_EQ(live.ended.size(), 1);
  const TimeWindow window = window_of(live.ended[0]);
  EXPECT_EQ(to_time_ns(live.ended[0].trigger_time()) - window.from_ns, 10 * kSecondNs);
  EXPECT_EQ(live.frames, (window.to_ns - window.from_ns) / (kSecondNs / 100));
}

TEST(FastPath, AResumedStreamSkipsWhatWasSettledAndKeepsTheOpenEventsId) {
  const auto blocks = shake({.aftershocks = {{.start_s = 80}}}).blocks;
  const Recorder unbroken = run_live(blocks, 1);
  ASSERT_EQ(unbroken.ended.size(), 2);
  const Recorder resumed = run_live(within(blocks, 17, 200), 1, [&](FastPath& path) {
    path.resume(to_time_ns(unbroken.ended[1].trigger_time()), true);
  });
  ASSERT_EQ(resumed.ended.size(), 1);
  EXPECT_EQ(resumed.ended[0].id(), unbroken.ended[1].id());
  EXPECT_EQ(window_of(resumed.ended[0]).to_ns, window_of(unbroken.ended[1]).to_ns);
}

TEST(RecordAnalysis, AMeasuredStoryMatchesTheSimulation) {
  const SimulatedRecord record = shake({.pga_g = 0.15, .offset_m_per_s2 = 0.05});
  const RecordAnalysis analysis = analyze_record(kBuilding, record.blocks);
  ASSERT_EQ(analysis.events.size(), 1);
  const double truth = record.truth.axes[0].peak_drift_ratio[0];
  EXPECT_NEAR(drift_of(analysis.worst().event, 1), truth, 0.05 * truth);
  EXPECT_FALSE(analysis.worst().event.assessment().provisional());
  EXPECT_EQ(analysis.times_ns.size(), record.blocks[0].values.size());
}

TEST(RecordAnalysis, ARecordThatBeginsInMidShakeStillWorks) {
  const SimulatedRecord record = shake({.pga_g = 0.15, .offset_m_per_s2 = 0.05});
  const std::vector<double>& first_floor = record.truth.axes[0].displacement_m[0];
  double truth = 0;
  for (std::size_t i = 1300; i < first_floor.size(); ++i) {
    truth = std::max(truth, std::abs(first_floor[i]) / 4);
  }
  const RecordAnalysis analysis = analyze_record(kBuilding, within(record.blocks, 13, 60));
  EXPECT_NEAR(drift_of(analysis.worst().event, 1), truth, 0.15 * truth);
}

TEST(RecordAnalysis, AQuietRecordWithOffsetsAndNoiseIsNormal) {
  const auto blocks =
      shake({.pga_g = 0, .tail_s = 60, .noise_m_per_s2 = 0.01, .offset_m_per_s2 = 0.5}).blocks;
  EXPECT_TRUE(run_live(blocks, 1).estimates.empty());
  EXPECT_EQ(analyze_record(kBuilding, blocks).worst().event.assessment().verdict(),
            v1::VERDICT_NORMAL);
}

TEST(RecordAnalysis, AGapInTheShakingIsNeverNormal) {
  const auto whole = shake({.pga_g = 0.03}).blocks;
  ASSERT_EQ(analyze_record(kBuilding, whole).worst().event.assessment().verdict(),
            v1::VERDICT_NORMAL);
  for (const double resumed_s : {20, 45}) {
    std::vector<SampleBlock> blocks = within(whole, 0, 14);
    std::ranges::move(within(whole, resumed_s, 60), std::back_inserter(blocks));
    const v1::Event event = analyze_record(kBuilding, blocks).worst().event;
    EXPECT_TRUE(event.interrupted()) << resumed_s;
    EXPECT_EQ(event.assessment().verdict(), v1::VERDICT_UNKNOWN) << resumed_s;
  }
}

TEST(RecordAnalysis, ARecordThatMayLackTheStrongestShakingIsNeverNormal) {
  const auto whole = shake({.pga_g = 0.1}).blocks;
  const auto verdict_of = [](const std::vector<SampleBlock>& blocks) {
    return analyze_record(kBuilding, blocks).worst().event.assessment().verdict();
  };
  ASSERT_EQ(verdict_of(whole), v1::VERDICT_NORMAL);
  EXPECT_EQ(verdict_of(within(whole, 0, 13)), v1::VERDICT_UNKNOWN);
  EXPECT_EQ(verdict_of(within(whole, 22, 50)), v1::VERDICT_UNKNOWN);
  EXPECT_EQ(verdict_of(within(whole, 15, 15.5)), v1::VERDICT_UNKNOWN);
  std::vector<SampleBlock> outage = within(whole, 0, 8);
  std::ranges::move(within(whole, 26, 50), std::back_inserter(outage));
  EXPECT_EQ(verdict_of(outage), v1::VERDICT_UNKNOWN);
  std::vector<SampleBlock> copies = whole;
  for (SampleBlock& block : copies) block.values = whole[0].values;
  EXPECT_EQ(verdict_of(copies), v1::VERDICT_UNKNOWN);
}

}  // namespace
}  // namespace plumbline::server
