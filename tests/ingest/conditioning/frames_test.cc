#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "tests/ingest/conditioning/rig.h"

namespace plumbline::ingest::rig {
namespace {

// At rest for five seconds, so that the offset is known exactly; then the signal fades in.
Signal after_rest(const Signal& signal) {
  return [=](double t) {
    const double share = std::clamp((t - 5) / 5, 0.0, 1.0);
    return signal(t) * share * share * (3 - 2 * share);
  };
}

TEST(Frames, SamplesOnTheGridPassUnchangedAndAtOnce) {
  const SampleBlock block = sample(0, shaking(5), 20);
  Live live(levels(1));
  live.feed(packets({block}));
  EXPECT_EQ(live.values[0], block.values);
  EXPECT_DOUBLE_EQ(live.last_s(), 19.99);
  EXPECT_EQ(hindsight(levels(1), {block}).acceleration[0], block.values);
}

TEST(Frames, CountsAreScaledAndGravityGoesWithNoTransient) {
  ConditioningSetup setup = levels(1);
  setup.channels[0].m_per_s2_per_unit = -1 / 4e5;
  const Signal motion = shaking(5);
  Live live(setup);
  live.feed(packets({sample(0, [&](double t) { return -4e5 * (9.81 + motion(t)); }, 30, 200)}));
  EXPECT_EQ(live.times_s.front(), 0);
  EXPECT_LT(live.error(0, motion), 1e-3);
  EXPECT_LT(live.error(0, rest, 0, 4), 1e-12);
  EXPECT_NEAR(live.health(0).offset_m_per_s2, 9.81, 1e-6);
}

TEST(Frames, AnyRateAndPhaseLandOnTheSameInstants) {
  const Signal motion = after_rest(sine(7));
  for (const double rate_hz : {40.0, 50.0, 62.5, 100.0, 128.0, 200.0, 250.0, 333.3, 1000.0}) {
    for (const double start_s : {0.0, 0.0037}) {
      Live live(levels(1));
      live.feed(packets({sample(0, motion, 14, rate_hz, start_s)}));
      EXPECT_LT(live.error(0, motion), 1e-3) << rate_hz << " Hz from " << start_s;
      EXPECT_GT(live.last_s(), 14 - 0.021 - 8 / std::min(rate_hz, 100.0)) << rate_hz;
    }
  }
}

TEST(Frames, TheFrameRateNeedNotDivideASecond) {
  ConditioningSetup setup = levels(1);
  setup.sample_rate_hz = 30;
  const Signal motion = after_rest(sine(2));
  Live live(setup);
  live.feed(packets({sample(0, motion, 14)}));
  EXPECT_LT(live.error(0, motion), 1e-3);
  EXPECT_NEAR(live.times_s[301], 301 / 30.0, 1e-9);
}

TEST(Frames, WhatWouldAliasIsRemoved) {
  for (const double rate_hz : {200.0, 250.0, 500.0}) {
    for (const double frequency_hz : {55.0, 60.0, 83.0, 99.0}) {
      Live live(levels(1));
      live.feed(packets({sample(0, after_rest(sine(frequency_hz)), 12, rate_hz)}));
      EXPECT_LT(live.error(0, rest), 1e-3) << frequency_hz << " Hz at " << rate_hz;
    }
  }
}

TEST(Frames, AChangeOfRateLeavesNoHole) {
  const Signal motion = shaking(5);
  Live live(levels(1));
  live.feed(packets({sample(0, motion, 8, 50), sample(0, motion, 8, 200, 8)})).finish();
  EXPECT_EQ(live.times_s.size(), 1600);
  EXPECT_LT(live.error(0, motion), 0.2);
}

TEST(Frames, DoNotDependOnHowSamplesAreCutOrInterleaved) {
  Blocks whole;
  for (const SampleBlock& block :
       {noisy(sample(0, shaking(12), 30)), noisy(sample(1, shaking(12), 30, 250, 0.0013)),
        noisy(sample(2, shaking(12), 30, 50))}) {
    whole.push_back(part(block, 0, 14));
    whole.push_back(part(block, block.channel == "L1" ? 14.1 : 15.5, 20));
    whole.push_back(part(block, 24, 30));
  }
  whole[0].values[300] += 5;
  add(whole[3], [](double t) { return t > 6 ? 0.3 : 0; });
  Live reference(levels(3));
  reference.conditioner.push(whole);
  reference.finish();
  ASSERT_GE(reference.times_s.size(), 2599);

  std::mt19937 random(1);
  for (int round = 0; round < 12; ++round) {
    Blocks cut;
    for (const SampleBlock& block : whole) {
      for (TimeNs from = block.start_ns; from < block.end_ns();) {
        const TimeNs to =
            from + 1 + static_cast<TimeNs>(random() % (round % 2 ? 2'000'000'000 : 50'000'000));
        if (SampleBlock piece = slice(block, from, to); !piece.values.empty()) cut.push_back(piece);
        from = to;
      }
    }
    std::ranges::stable_sort(cut, {}, &SampleBlock::end_ns);
    Live live(levels(3));
    live.feed(cut).finish();
    ASSERT_EQ(live.times_s, reference.times_s) << round;
    for (int channel = 0; channel < 3; ++channel) {
      EXPECT_TRUE(std::ranges::equal(
          live.values[channel], reference.values[channel],
          [](double a, double b) { return a == b || (std::isnan(a) && std::isnan(b)); }))
          << round << " " << channel;
    }
  }
}

TEST(Frames, AfterFinishAStreamMayStartAtAnyTime) {
  const Blocks blocks = packets(noisy_levels(2, shaking(3), 10));
  Live live(levels(2));
  live.feed(blocks).finish().feed(blocks).finish();
  ASSERT_EQ(live.times_s.size(), 2000);
  EXPECT_TRUE(std::equal(live.values[1].begin(), live.values[1].begin() + 1000,
                         live.values[1].begin() + 1000));
}

TEST(Frames, ABadSetupOrChannelIsNamed) {
  ConditioningSetup setup = levels(2);
  Live live(setup);
  EXPECT_THROW(live.feed({sample(7, rest, 1)}), std::invalid_argument);
  setup.channels[1].id = "L0";
  EXPECT_THROW(Live{setup}, std::invalid_argument);
  setup = levels(1);
  setup.sample_rate_hz = 0;
  EXPECT_THROW(Live{setup}, std::invalid_argument);
}

TEST(Offsets, MotionAtATenthOfAHertzIsKeptWhileADriftIsFollowed) {
  for (const double frequency_hz : {0.1, 0.108, 0.25, 1.0, 4.01}) {
    const Signal motion = after_rest(sine(frequency_hz));
    Live live(levels(1));
    live.feed(packets({sample(0, [&](double t) { return motion(t) + 0.3 + 1e-5 * t; }, 200)}, 5));
    // The window's centre lies 31 s back.
    EXPECT_LT(live.error(0, motion, 100), 0.003) << frequency_hz;
  }
}

TEST(Offsets, ARecordThatBeginsInMidShakeLosesItsOffset) {
  const Signal motion = shaking(-3);
  const SampleBlock block = noisy(sample(0, [&](double t) { return motion(t) + 9.81; }, 40));
  EXPECT_NEAR(hindsight(levels(1), {block}).health[0].offset_m_per_s2, 9.81, 1e-3);
  Live live(levels(1));
  live.feed(packets({block}));
  EXPECT_EQ(live.times_s.front(), 0);
  EXPECT_LT(live.error(0, motion), 0.08);
  EXPECT_LT(live.error(0, motion, 20), 0.02);
}

TEST(Offsets, ALongRecordFollowsItsDrift) {
  const auto record =
      hindsight(levels(1), {noisy(sample(0, [](double t) { return 1e-4 * t; }, 900))});
  EXPECT_LT(std::abs(record.acceleration[0].back()), 0.015);
  EXPECT_EQ(faults_of(record.health), "");
}

TEST(Offsets, TwoMinutesOfReplayRestoreTheFrames) {
  const Blocks blocks = noisy_levels(1, [](double t) { return 0.2 + shaking(290)(t); }, 310);
  Live unbroken(levels(1));
  unbroken.feed(packets(blocks, 5));
  Live restarted(levels(1));
  restarted.feed(packets({part(blocks[0], 170.37, 310)}, 5));
  for (int back = 1; back <= 2000; ++back) {
    ASSERT_NEAR(unbroken.values[0].end()[-back], restarted.values[0].end()[-back], 1e-9);
  }
}

TEST(Hindsight, BlocksMayComeInAnyOrderAndRepeat) {
  const Blocks whole = noisy_levels(2, shaking(5), 20);
  Blocks shuffled = packets(whole);
  shuffled.push_back(part(whole[1], 3, 9));
  std::ranges::shuffle(shuffled, std::mt19937(1));
  const AlignedRecord record = hindsight(levels(2), shuffled);
  EXPECT_EQ(record.acceleration, hindsight(levels(2), whole).acceleration);
  EXPECT_EQ(dropped(record.health[1], "overlap"), 600);
}

TEST(Hindsight, CoversThePartOfTheWindowWithData) {
  const Blocks blocks = noisy_levels(2, rest, 20);
  const AlignedRecord record =
      condition_record(levels(3), blocks, kStartNs + to_ns(5), kStartNs + to_ns(50));
  EXPECT_EQ(record.start_ns, kStartNs + to_ns(5));
  EXPECT_EQ(record.acceleration[2].size(), 1500);
  EXPECT_TRUE(record.health[0].usable);
  EXPECT_FALSE(record.health[2].usable);
  EXPECT_TRUE(fault(record.health[2], Fault::kSilent).active);
  EXPECT_TRUE(condition_record(levels(2), blocks, 0, 1).acceleration[0].empty());
}

TEST(Hindsight, AWildTimeIsDroppedAndTwoRecordsAreRefused) {
  Blocks blocks = noisy_levels(2, rest, 20);
  blocks.push_back(sample(1, rest, 1, 100, 1e9));
  const AlignedRecord record = hindsight(levels(2), blocks);
  EXPECT_EQ(record.acceleration[0].size(), 2000);
  EXPECT_EQ(dropped(record.health[1], "clock_step"), 100);
  EXPECT_THROW(hindsight(levels(1), {blocks[0], sample(0, rest, 20, 100, 1e6)}),
               std::invalid_argument);
}

}  // namespace
}  // namespace plumbline::ingest::rig
