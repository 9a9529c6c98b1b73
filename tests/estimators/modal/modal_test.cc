#include <gtest/gtest.h>

#include <algorithm>
#include <numbers>

#include "estimators/modal/building_modes.h"
#include "estimators/modal/roving.h"
#include "estimators/modal/stiffness_fit.h"
#include "estimators/simulation/simulate.h"
#include "estimators/structure/diaphragm.h"
#include "tests/estimators/modal/modal_records.h"

namespace plumbline::estimators {
namespace {

using tests::ambient;
using tests::nine_story_example;
using tests::random_response;
using tests::undescribed;

constexpr double kPi = std::numbers::pi;
constexpr std::array kOutputOnly = {ModalMethod::kSubspace, ModalMethod::kEfdd};

bool has_notice(const ModalResult& result, const std::string& code) {
  return std::ranges::count(result.notices, code, &ModalNotice::code) > 0;
}

std::string_view name_of(ModalMethod method) {
  return kModalMethodNames.at(static_cast<std::size_t>(method));
}

const BuildingMode& numbered(const BuildingModes& found, int motion, int number) {
  for (const BuildingMode& mode : found.modes) {
    if (mode.motion == motion && mode.number == number) return mode;
  }
  throw std::runtime_error("no mode " + std::to_string(number) + " of motion " +
                           std::to_string(motion));
}

void expect_first_three(const BuildingModes& found, const BuildingModel& model) {
  const std::vector<Mode> truth = make_shear_building(model, 0).modes;
  double frequency_error = 0;
  double damping_error = 0;
  double assurance = 1;
  for (int j = 0; j < 3; ++j) {
    const BuildingMode& mode = numbered(found, 0, j + 1);
    frequency_error =
        std::max(frequency_error, std::abs(mode.measured.frequency_hz / truth[j].frequency_hz - 1));
    damping_error =
        std::max(damping_error, std::abs(mode.measured.damping_ratio / truth[j].damping_ratio - 1));
    assurance = std::min(assurance, modal_assurance(mode.shape, truth[j].shape));
  }
  std::printf("%s, worst of three modes: frequency %.2f%%, damping %.0f%%, MAC %.4f\n",
              std::string(name_of(found.result.method)).c_str(), 100 * frequency_error,
              100 * damping_error, assurance);
  EXPECT_LT(frequency_error, 0.01);
  EXPECT_LT(damping_error, 0.3);
  EXPECT_GT(assurance, 0.99);
}

TEST(Modes, NineStoriesUnderAmbientNoise) {
  const BuildingModel model = nine_story_example({1, 2, 3, 4, 5, 6, 7, 8, 9});
  const Rows record = ambient(model, 1200);
  for (const ModalMethod method : kOutputOnly) {
    expect_first_three(identify_building(undescribed(model), {record}, 100, {method}), model);
  }
}

TEST(Modes, AnEarthquakeWithTheGroundUsesInputAndOutput) {
  const BuildingModel model = nine_story_example({0, 3, 6, 9});
  const BuildingModes found = identify_building(
      undescribed(model), {simulate(model, {.pga_g = 0.02}).acceleration_m_per_s2}, 100);
  EXPECT_EQ(found.result.method, ModalMethod::kInputOutput);
  expect_first_three(found, model);
}

TEST(Modes, NeitherNoiseNorAKnockOnTheGroundIsAnEarthquake) {
  const BuildingModel model = nine_story_example({0, 9});
  Rows record = ambient(model, 120, {.noise_m_per_s2 = 0.01});
  record[0][5000] = 0.5;
  EXPECT_EQ(identify_building(undescribed(model), {record}, 100).result.method,
            ModalMethod::kSubspace);
}

TEST(Modes, ThreeSensorsGiveEveryLevelAndTheStiffnesses) {
  const BuildingModel model = nine_story_example({0, 2, 5, 9});
  const BuildingModes found = identify_building(undescribed(model), {ambient(model, 1200)}, 100);
  expect_first_three(found, model);
  EXPECT_EQ(numbered(found, 0, 1).measured_levels, (std::vector{2, 5, 9}));
  for (int story = 0; story < 9; ++story) {
    EXPECT_NEAR(found.axes.at(0).stiffness_n_per_m[story] / (2e9 - 5e7 * story), 1, 0.15) << story;
  }
}

TEST(Modes, ManyChannelsKeepTheirShapes) {
  std::vector<int> levels = {0};
  for (int i = 0; i < 45; ++i) levels.push_back(1 + i % 9);
  const BuildingModel model = nine_story_example(levels);
  expect_first_three(identify_building(undescribed(model), {ambient(model, 1200)}, 100,
                                       {.highest_frequency_hz = 8}),
                     model);
  expect_first_three(identify_building(undescribed(model),
                                       {simulate(model, {.pga_g = 0.02}).acceleration_m_per_s2},
                                       100, {.highest_frequency_hz = 8}),
                     model);
}

TEST(Modes, BothAxesAndTwistAreToldApart) {
  BuildingModel model = {.story_heights_m = std::vector(4, 3.5), .plan = PlanSize{30, 20}};
  model.axes[0] = {.period_s = 0.5, .damping_ratios = {0.02}};
  model.axes[1] = {.period_s = 0.42, .damping_ratios = {0.02}};
  for (const int level : {2, 4}) {
    model.sensors.insert(model.sensors.end(),
                         {{level, 0, 0, -10}, {level, kPi, 0, 10}, {level, kPi / 2}});
  }
  const BuildingModes found =
      identify_building(undescribed(model), {ambient(model, 600, {.eccentricity = 0.03})}, 100);
  EXPECT_NEAR(numbered(found, 0, 1).measured.frequency_hz * 0.5, 1, 0.02);
  EXPECT_NEAR(numbered(found, 1, 1).measured.frequency_hz * 0.42, 1, 0.02);
  EXPECT_GT(std::ranges::count(found.modes, kTwist, &BuildingMode::motion), 0);
}

// What a building's sensors on `levels` find when only its mode `number` moves.
BuildingModes with_only_mode(int number, const std::vector<int>& levels) {
  const BuildingModel model = nine_story_example(levels);
  const Mode whole = make_shear_building(model, 0).modes.at(number - 1);
  Mode seen = {whole.frequency_hz, whole.damping_ratio};
  for (const int level : levels) seen.shape.push_back(whole.shape[level - 1] / whole.shape.back());
  return identify_building(undescribed(model), {random_response({seen}, 400, 20, 0.1, 1).outputs},
                           20);
}

TEST(Modes, ASecondModeDoesNotPassForAMissingFirst) {
  for (const std::vector<int>& levels : {std::vector{7, 9}, {1, 9}, {3, 6, 9}}) {
    const BuildingModes found = with_only_mode(2, levels);
    ASSERT_EQ(found.modes.size(), 1U) << levels.front();
    EXPECT_TRUE(found.axes.empty()) << levels.front();
    EXPECT_TRUE(has_notice(found.result, "no_first_mode")) << levels.front();
  }
  EXPECT_FALSE(with_only_mode(2, {9}).axes.at(0).surely_first);
  EXPECT_TRUE(with_only_mode(1, {5, 9}).axes.at(0).surely_first);
}

TEST(Modes, AFirstModeThatLiesInTheGroundStoryIsStillTheFirst) {
  const BuildingModes found =
      identify_building(undescribed(nine_story_example({1, 9})),
                        {random_response({{0.6, 0.02, {0.8, 1}}}, 600, 20, 0.1, 1).outputs}, 20);
  EXPECT_NEAR(numbered(found, 0, 1).measured.frequency_hz, 0.6, 0.01);
  EXPECT_FALSE(found.axes.at(0).surely_first);
}

TEST(Modes, ASoftStoryShowsInTheFit) {
  const ShearBuilding prior = make_shear_building(undescribed(nine_story_example({9})), 0);
  std::vector<double> stiffness(9, 2e9);
  stiffness[3] = 1e9;
  std::vector<VibrationMode> modes;
  for (const Mode& mode : shear_modes(prior.masses_kg, stiffness)) {
    modes.push_back({.frequency_hz = mode.frequency_hz,
                     .shape = mode.shape,
                     .shape_deviation = std::vector<double>(9)});
    normalise_shape(modes.back());
  }
  modes.resize(3);
  const StiffnessFit fit = fit_story_stiffness(prior, modes);
  for (int story = 0; story < 9; ++story) {
    EXPECT_NEAR(fit.stiffness_n_per_m[story] / stiffness[story], 1, 0.03) << story;
  }
}

TEST(Modes, NoiseAloneYieldsNone) {
  for (std::uint64_t seed = 1; seed <= 6; ++seed) {
    const Mode still = {1, 0.02, std::vector<double>(seed + 1)};
    VibrationRecord record = random_response({still}, seed % 2 == 0 ? 300 : 30, 100, 1, seed);
    if (seed > 3) {  // A cheap sensor's noise rises towards low frequencies.
      for (std::vector<double>& channel : record.outputs) {
        for (std::size_t t = 1; t < channel.size(); ++t) channel[t] += 0.95 * channel[t - 1];
      }
    }
    record.ground = {record.outputs.back()};
    record.outputs.pop_back();
    for (const ModalMethod method :
         {ModalMethod::kSubspace, ModalMethod::kEfdd, ModalMethod::kInputOutput}) {
      const ModalResult result = identify_modes(record, {method});
      EXPECT_EQ(result.modes.size(), 0U) << name_of(method) << ", seed " << seed;
      EXPECT_TRUE(has_notice(result, "no_modes"));
    }
  }
}

TEST(Modes, TwoModesThreePercentApartAreToldApart) {
  const std::vector<Mode> truth = {{2.0, 0.015, {1, 0.6, 0.3}}, {2.06, 0.015, {0.5, -0.4, -1}}};
  const VibrationRecord record = random_response(truth, 900, 50, 0.3, 1);
  for (const ModalMethod method : kOutputOnly) {
    SCOPED_TRACE(name_of(method));
    const ModalResult result = identify_modes(record, {method});
    ASSERT_EQ(result.modes.size(), 2U);
    for (int j = 0; j < 2; ++j) {
      EXPECT_NEAR(result.modes[j].frequency_hz / truth[j].frequency_hz, 1, 0.005);
      EXPECT_GT(modal_assurance(result.modes[j].shape, truth[j].shape), 0.95);
    }
  }
}

TEST(Modes, DeviationsMatchTheScatterBetweenRecords) {
  constexpr int kRecords = 20;
  const Mode truth = {1.5, 0.02, {1, 0.5}};
  std::array<double, 3> squares{};
  for (int seed = 1; seed <= kRecords; ++seed) {
    const ModalResult result = identify_modes(random_response({truth}, 400, 10, 1, seed));
    ASSERT_EQ(result.modes.size(), 1U) << seed;
    const VibrationMode& mode = result.modes[0];
    squares[0] += std::pow((mode.frequency_hz - 1.5) / mode.frequency_deviation_hz, 2);
    squares[1] += std::pow((mode.damping_ratio - 0.02) / mode.damping_deviation, 2);
    squares[2] += std::pow((mode.shape[1] - 0.5) / mode.shape_deviation[1], 2);
  }
  for (const double sum : squares) {
    std::printf("error over deviation: %.2f\n", std::sqrt(sum / kRecords));
    EXPECT_NEAR(std::sqrt(sum / kRecords), 1, 0.55);
  }
}

TEST(Modes, AMachinesHumIsNoMode) {
  VibrationRecord record = random_response({{1.5, 0.02, {1, 0.5}}}, 600, 50, 0.3, 1);
  for (std::vector<double>& channel : record.outputs) {
    for (std::size_t t = 0; t < channel.size(); ++t) channel[t] += std::sin(2 * kPi * 8.3 * t / 50);
  }
  for (const ModalMethod method : kOutputOnly) {
    const ModalResult result = identify_modes(record, {method});
    ASSERT_EQ(result.modes.size(), 1U) << name_of(method);
    EXPECT_NEAR(result.modes[0].frequency_hz, 1.5, 0.015);
    EXPECT_TRUE(has_notice(result, "steady_tone")) << name_of(method);
  }
}

TEST(Modes, TheSoilsResonanceIsNoModeButOneThatMovesTheFoundationIs) {
  // The last channel is on the ground.
  VibrationRecord record =
      random_response({{1.2, 0.05, {1.1, 1.2, 1}}, {3, 0.02, {0.7, 1, 0.3}}}, 900, 20, 0.1, 1);
  record.ground = {record.outputs.back()};
  record.outputs.pop_back();
  for (const ModalMethod method : kOutputOnly) {
    const ModalResult result = identify_modes(record, {method});
    ASSERT_EQ(result.modes.size(), 1U) << name_of(method);
    EXPECT_NEAR(result.modes[0].frequency_hz, 3, 0.03);
    EXPECT_TRUE(has_notice(result, "ground_peak")) << name_of(method);
  }
}

TEST(Modes, ShortRecordsSaySo) {
  for (const double duration_s : {0.0, 0.5, 1.3, 5.0, 60.0}) {
    const VibrationRecord record = random_response({{1, 0.02, {1, 0.5}}}, duration_s, 100, 0.1, 1);
    for (const ModalMethod method : kOutputOnly) {
      EXPECT_TRUE(has_notice(identify_modes(record, {method}), "too_short")) << duration_s;
    }
  }
}

TEST(Modes, DeadChannelsAndGapsCostOnlyThemselves) {
  VibrationRecord record = random_response({{1.5, 0.02, {1, 0.5, 1, 1}}}, 600, 20, 0.1, 1);
  std::ranges::fill(record.outputs[2], 9.81);
  std::ranges::fill(record.outputs[3], std::nan(""));
  std::fill_n(record.outputs[1].begin(), 300, std::nan(""));
  const ModalResult result = identify_modes(record);
  ASSERT_EQ(result.modes.size(), 1U);
  EXPECT_NEAR(result.modes[0].shape[1], 0.5, 0.03);
  EXPECT_TRUE(std::isnan(result.modes[0].shape[2]) && std::isnan(result.modes[0].shape[3]));
  EXPECT_TRUE(has_notice(result, "gaps"));
  EXPECT_THROW(identify_modes(record, {ModalMethod::kInputOutput}), std::invalid_argument);
}

// Zhou, Lynch and Zekkos's aluminium beam: f = (n pi / L)^2 sqrt(EI / rho A) / 2 pi.
Mode beam_mode(int n, const std::vector<double>& places) {
  const double root = std::sqrt(6.89e10 * 4.6785e-8 / (2.7e3 * 2.31e-3));
  Mode mode = {std::pow(n * kPi / 1.825, 2) * root / (2 * kPi), 0.01};
  for (const double place : places) mode.shape.push_back(std::sin(n * kPi * place));
  return mode;
}

// One blow of a hammer, recorded for 10 s at 100 Hz everywhere but at `empty`.
ModalResult strike_beam(const std::vector<double>& places, int empty, ModalMethod method) {
  Random random(empty);
  VibrationRecord record = {.outputs = zero_rows(places.size(), 1000), .sample_rate_hz = 100};
  for (int n = 1; n <= 2; ++n) {
    const Mode mode = beam_mode(n, places);
    const double omega = angular_frequency(mode);
    const double size = random.uniform(1, 3);
    for (int t = 0; t < 900; ++t) {
      const double motion =
          size * std::exp(-mode.damping_ratio * omega * t / 100) * std::sin(omega * t / 100);
      for (std::size_t i = 0; i < places.size(); ++i) {
        record.outputs[i][t + 100] += mode.shape[i] * motion;
      }
    }
  }
  for (std::vector<double>& channel : record.outputs) {
    for (double& value : channel) value += 0.005 * random.normal();
  }
  std::ranges::fill(record.outputs[empty], std::nan(""));
  return identify_modes(record, {method});
}

TEST(Roving, TwoSensorsOverThreePlacesGiveTheBeamsModes) {
  const std::vector places = {0.3, 0.53, 0.77};  // From the theoretical values of their Table 2.
  for (const ModalMethod method : kOutputOnly) {
    SCOPED_TRACE(name_of(method));
    const ModalResult whole =
        stitch_setups({strike_beam(places, 2, method), strike_beam(places, 0, method)});
    ASSERT_EQ(whole.modes.size(), 2U);
    for (int j = 0; j < 2; ++j) {
      const VibrationMode& mode = whole.modes[j];
      const double assurance = modal_assurance(mode.shape, beam_mode(j + 1, places).shape);
      std::printf("%s: %.2f Hz, MAC %.4f\n", std::string(name_of(method)).c_str(),
                  mode.frequency_hz, assurance);
      EXPECT_NEAR(mode.frequency_hz / (j == 0 ? 10.7 : 42.9), 1, 0.01);
      EXPECT_FALSE(std::isnan(dot(mode.shape, mode.shape)));
      EXPECT_GT(assurance, 0.99);
    }
  }
}

TEST(Roving, AReferenceAtANodeLosesThatModeAndSaysSo) {
  const std::vector places = {0.25, 0.5, 0.75};
  const ModalResult whole = stitch_setups({strike_beam(places, 2, ModalMethod::kSubspace),
                                           strike_beam(places, 0, ModalMethod::kSubspace)});
  ASSERT_EQ(whole.modes.size(), 1U);
  EXPECT_NEAR(whole.modes[0].frequency_hz, 10.7, 0.1);
  EXPECT_TRUE(has_notice(whole, "not_stitched"));
}

TEST(Roving, SetUpsWithNoSharedPlaceAreRefused) {
  const std::vector places = {0.3, 0.6};
  EXPECT_THROW(stitch_setups({strike_beam(places, 1, ModalMethod::kSubspace),
                              strike_beam(places, 0, ModalMethod::kSubspace)}),
               std::invalid_argument);
}

}  // namespace
}  // namespace plumbline::estimators
