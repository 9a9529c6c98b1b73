#include "ingest/conditioning/stream_clock.h"

#include <gtest/gtest.h>

#include <functional>
#include <random>

namespace plumbline::ingest {
namespace {

constexpr TimeNs kStartNs = 1'767'225'600 * kSecondNs;
constexpr int kRateHz = 10;

// Digitizers whose samples count up, so that each value says when it was really taken.
struct Site {
  explicit Site(int channel_count, bool in_real_time = true)
      : channels(channel_count), real_time(in_real_time) {}

  // One second of the channels, each dated `error_s(channel)` off.
  void send(int second, const std::function<double(int)>& error_s = [](int) { return 0; }) {
    std::vector<SampleBlock> blocks;
    for (int channel = 0; channel < channels; ++channel) {
      SampleBlock& block = blocks.emplace_back(SampleBlock{
          "L" + std::to_string(channel), kStartNs + to_ns(second + error_s(channel)), kRateHz});
      for (int i = 0; i < kRateHz; ++i) block.values.push_back(second + 1.0 * i / kRateHz);
    }
    now_s = std::max(now_s, second + 1);
    std::vector<LayeredBlock> layered = assign_layers(blocks, held);
    for (const auto& [block, layer] : layered) {
      held.resize(std::max<std::size_t>(held.size(), layer + 1));
      held[layer].push_back(block);
      sent_s += length_s(window_of(block));
    }
    take(clock.push(std::move(layered), now(), false));
    if (real_time) take(clock.tick(now(), false));
  }

  Now now() const {
    const TimeNs elapsed_ns = real_time ? now_s * kSecondNs : 0;
    return {kStartNs + elapsed_ns, elapsed_ns};
  }

  void take(StreamClock::Outcome outcome) {
    for (const SampleSpan& span : outcome.set_aside) aside_s += length_s(span.window);
    for (auto& each : outcome.accepted) {
      if (each.was_set_aside) aside_s -= length_s(window_of(each.block));
      accepted.push_back(std::move(each.block));
    }
    steps += outcome.steps.size();
    if (!outcome.must_begin_anew) return;
    ++beginnings;
    take(clock.begin_anew(now()));
  }

  // How far the stream's time is from the true one, at worst.
  double worst_error_s() const {
    double worst = 0;
    for (const SampleBlock& block : accepted) {
      worst =
          std::max(worst, std::abs(seconds_between(kStartNs, block.start_ns) - block.values[0]));
    }
    return worst;
  }

  double accepted_s() const {
    double sum = 0;
    for (const SampleBlock& block : accepted) sum += length_s(window_of(block));
    return sum;
  }

  int channels;
  bool real_time;
  StreamClock clock{5};
  HeldSamples held;
  int now_s = 0;
  std::vector<SampleBlock> accepted;
  double sent_s = 0;
  double aside_s = 0;
  std::size_t steps = 0;
  int beginnings = 0;
};

TEST(StreamClock, AStepOfOneClockOrOfAllIsJoinedSoThatEverySampleKeepsItsTrueTime) {
  for (const double step_s : {-1.0, -18.0, 18.0, 3600.0, -3600.0, 1e9, -1e9}) {
    for (const int stepping : {1, 3}) {
      SCOPED_TRACE(std::to_string(stepping) + " clocks, " + std::to_string(step_s) + " s");
      Site site(3);
      for (int second = 0; second < 100; ++second) {
        site.send(second,
                  [&](int channel) { return second >= 30 && channel < stepping ? step_s : 0; });
      }
      EXPECT_NEAR(site.accepted_s(), 300, 1e-3);
      EXPECT_LT(site.worst_error_s(), 1e-3);
      EXPECT_EQ(site.steps, stepping);
      EXPECT_EQ(site.clock.channels_out_of_step().size(), stepping == 1 ? 1 : 0);
    }
  }
}

TEST(StreamClock, AStepBackOntoOtherSamplesNeedsNoArrivalTimes) {
  Site site(2, false);
  for (int second = 0; second < 60; ++second) {
    site.send(second, [&](int) { return second >= 30 ? -18 : 0; });
  }
  EXPECT_NEAR(site.accepted_s(), 120, 1e-3);
  EXPECT_LT(site.worst_error_s(), 1e-3);
}

TEST(StreamClock, TheMapReadsBackTheStreamFromTheLayers) {
  Site site(2);
  for (int second = 0; second < 60; ++second) {
    site.send(second, [&](int) { return second >= 30 ? -18 : 0; });
  }
  const auto read = [&](int layer, TimeWindow window) {
    std::vector<SampleBlock> blocks;
    for (const SampleBlock& block : site.held.at(layer)) {
      blocks.push_back(slice(block, window.from_ns, window.to_ns));
    }
    return blocks;
  };
  site.accepted =
      join_blocks(read_mapped(read, site.clock.map(), {kStartNs, kStartNs + 60 * kSecondNs}));
  ASSERT_EQ(site.accepted.size(), 2);
  for (int i = 0; i < 60 * kRateHz; ++i) EXPECT_NEAR(site.accepted[1].values.at(i), 0.1 * i, 1e-9);
}

TEST(StreamClock, OneStrayBlockIsSetAsideAndMovesNothing) {
  for (const double error_s : {-1.0, -20.0, 30.0, 1e9, -1e9}) {
    for (const int channels : {1, 3}) {
      Site site(channels);
      for (int second = 0; second < 100; ++second) {
        site.send(second);
        if (second != 30) continue;
        // Another block's samples, for the first channel alone.
        const int all = std::exchange(site.channels, 1);
        site.send(7, [&](int) { return error_s + 24; });
        site.channels = all;
      }
      // With no other channel to go by, a second that comes twice is a leap second.
      if (channels == 1 && error_s == -1) continue;
      EXPECT_LT(site.worst_error_s(), 1e-3) << error_s << " s, " << channels;
      EXPECT_NEAR(site.aside_s, 1, 1e-3) << error_s << " s, " << channels;
    }
  }
}

TEST(StreamClock, AClockThatIsWildFromTheStartIsOutvoted) {
  for (const int wild : {0, 2}) {
    for (const double error_s : {1e9, -1e9}) {
      Site site(3);
      for (int second = 0; second < 60; ++second) {
        site.send(second, [&](int channel) { return channel == wild ? error_s : 0; });
      }
      EXPECT_EQ(site.clock.newest_ns(), kStartNs + 60 * kSecondNs) << wild << " " << error_s;
      EXPECT_FALSE(site.clock.has("L" + std::to_string(wild)));
      EXPECT_GE(site.aside_s, 58);
    }
  }
}

TEST(StreamClock, TheLiveSamplesAreTheStreamWhileABacklogComesBesideThem) {
  for (const bool backlog_first : {false, true}) {
    Site site(2);
    for (int second = 0; second < 20; ++second) site.send(second);
    site.now_s = 620;
    for (int second = 0; second < 30; ++second) {
      if (backlog_first) site.send(20 + second);
      site.send(620 + second);
      if (!backlog_first) site.send(20 + second);
    }
    EXPECT_EQ(site.clock.newest_ns(), kStartNs + 650 * kSecondNs);
    EXPECT_EQ(site.steps + site.beginnings, 0);
    EXPECT_LT(site.worst_error_s(), 1e-3);
  }
}

TEST(StreamClock, EveryBlockIsEitherAcceptedOrSetAside) {
  std::mt19937 random(1);
  for (int round = 0; round < 200; ++round) {
    Site site(3, round % 2 == 0);
    std::array<double, 3> errors_s = {};
    for (int second = 0; second < 60; ++second) {
      const std::array steps_s = {0.0, 1.0, -1.0, 7.0, -7.0, 100.0, -100.0, 5e9, -3e9};
      if (random() % 8 == 0) errors_s.at(random() % 3) = steps_s.at(random() % steps_s.size());
      if (random() % 16 == 0) errors_s.fill(steps_s.at(random() % steps_s.size()));
      if (random() % 10 != 0) site.send(second, [&](int channel) { return errors_s.at(channel); });
    }
    site.take(site.clock.finish());
    EXPECT_NEAR(site.accepted_s() + site.aside_s, site.sent_s, 1e-3) << "round " << round;
  }
}

}  // namespace
}  // namespace plumbline::ingest
