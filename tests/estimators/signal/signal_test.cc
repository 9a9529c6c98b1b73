#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "estimators/signal/live_displacement.h"
#include "estimators/signal/oscillator.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kRateHz = 100;

std::vector<double> sine(double frequency_hz, double amplitude, int count, double phase = 0) {
  std::vector<double> values(count);
  for (int k = 0; k < count; ++k) {
    values[k] = amplitude * std::sin(2 * kPi * frequency_hz * k / kRateHz + phase);
  }
  return values;
}

template <typename Filter>
double steady_gain(Filter filter, double frequency_hz) {
  std::vector<double> values = sine(frequency_hz, 1, 20000);
  double squares = 0;
  for (int k = 0; k < 20000; ++k) {
    const double output = filter.push(values[k]);
    if (k >= 10000) squares += output * output;
  }
  return std::sqrt(squares / 5000);
}

TEST(Butterworth, GainFollowsTheClosedForm) {
  for (const int order : {1, 3, 4}) {
    for (const double frequency_hz : {1.0, 2.0, 7.0}) {
      const double ratio = std::pow(std::tan(kPi * frequency_hz / 100) / std::tan(kPi / 50), order);
      EXPECT_NEAR(steady_gain(butterworth_low_pass(order, 2, kRateHz), frequency_hz),
                  1 / std::hypot(1, ratio), 1e-6);
      EXPECT_NEAR(steady_gain(butterworth_high_pass(order, 2, kRateHz), frequency_hz),
                  ratio / std::hypot(1, ratio), 1e-6);
    }
  }
  EXPECT_THROW(butterworth_low_pass(2, 50, kRateHz), std::invalid_argument);
}

TEST(Butterworth, BothWaysHalvesTheCornerWithNoDelay) {
  const std::vector<double> input = sine(2, 1, 2000);
  const auto output = filter_zero_phase(butterworth_low_pass(4, 2, kRateHz), input);
  for (int k = 900; k < 1100; ++k) EXPECT_NEAR(output[k], input[k] / 2, 1e-6);
}

TEST(Integration, CausalFiltersDivideByFrequency) {
  EXPECT_NEAR(steady_gain(velocity_filter(0.1, kRateHz), 1) * 2 * kPi, 1, 1e-3);
  EXPECT_NEAR(steady_gain(DisplacementFilter(0.1, kRateHz), 8) * std::pow(16 * kPi, 2), 1, 1e-3);
}

TEST(Integration, NoiseGainPredictsTheNoise) {
  Random random(1);
  DisplacementFilter filter(1, kRateHz);
  double squares = 0;
  for (int k = 0; k < 200000; ++k) squares += std::pow(filter.push(random.normal()), 2);
  EXPECT_NEAR(std::sqrt(squares / 200000) / displacement_noise_gain_s2(1, kRateHz), 1, 0.05);
}

TEST(Integration, HindsightRecoversARecordCutInMidShakeWithAnOffset) {
  const std::vector<double> truth = sine(1, 1, 3017, 0.8);
  std::vector<double> acceleration = sine(1, -4 * kPi * kPi, 3017, 0.8);
  for (double& value : acceleration) value += 0.5;
  for (const auto route : {displacement_by_butterworth, displacement_by_tikhonov}) {
    const std::vector<double> result = route(acceleration, 0.1, kRateHz);
    for (int k = 1200; k < 1800; ++k) ASSERT_NEAR(result[k], truth[k], 0.02);
    EXPECT_LT(peak_magnitude(result), 1.25);
  }
}

TEST(Integration, TikhonovHalvesItsCorner) {
  const auto result = displacement_by_tikhonov(sine(1, 4 * kPi * kPi, 4000), 1, kRateHz);
  EXPECT_NEAR(peak_magnitude(std::span(result).subspan(1500, 1000)), 0.5, 1e-3);
}

TEST(LiveDisplacement, IsQuietInNoiseAndInPhaseInShaking) {
  Random random(2);
  LiveDisplacement live(1, kRateHz);
  DisplacementFilter low_corner(highest_corner_hz(1) / 9, kRateHz);
  double quiet_peak = 0;
  double low_corner_peak = 0;
  for (int k = 0; k < 30000; ++k) {
    const double noise = 0.005 * random.normal();
    quiet_peak = std::max(quiet_peak, std::abs(live.push(noise)));
    low_corner_peak = std::max(low_corner_peak, std::abs(low_corner.push(noise)));
  }
  EXPECT_LT(quiet_peak, low_corner_peak / 10);

  // A Gaussian wave packet 10 cm high, differentiated numerically.
  const auto packet = [](int k) {
    const double t = k / kRateHz - 10;
    return 0.1 * std::exp(-t * t / 4) * std::cos(2 * kPi * t);
  };
  for (int k = 0; k < 2000; ++k) {
    const double acceleration = (packet(k + 1) - 2 * packet(k) + packet(k - 1)) * kRateHz * kRateHz;
    ASSERT_NEAR(live.push(acceleration + 0.005 * random.normal()), packet(k), 0.02);
  }
}

TEST(LiveDisplacement, StartingInMidShakeGivesNoFalsePeak) {
  for (const double phase : {0.0, 0.8, 1.6, 2.4}) {
    LiveDisplacement live(1, kRateHz);
    std::vector<double> values = sine(1, 4 * kPi * kPi, 6000, phase);
    for (double& value : values) value = live.push(value);
    EXPECT_NEAR(peak_magnitude(values), 1, 0.2) << phase;
  }
}

TEST(Spectrum, ResonanceAndRigidLimitFollowTheClosedForm) {
  const auto spectrum =
      pseudo_acceleration_spectrum(sine(1, 1, 4000), kRateHz, std::vector{1.0, 0.01}, 0.05);
  EXPECT_NEAR(spectrum[0], 1 / (2 * 0.05), 0.02);
  EXPECT_NEAR(spectrum[1], 1, 0.01);
}

}  // namespace
}  // namespace plumbline::estimators
