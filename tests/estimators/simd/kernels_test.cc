// Each SIMD kernel against plain arithmetic, on every instruction set that this machine has.

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "estimators/drift/bands.h"
#include "estimators/drift/draws.h"
#include "estimators/drift/posterior.h"
#include "estimators/fishbone/fishbone.h"
#include "estimators/fit/row_products.h"
#include "estimators/sensors/waveform_scans.h"
#include "estimators/signal/column_matrix.h"
#include "estimators/signal/live_displacement.h"
#include "estimators/signal/random.h"

namespace plumbline::estimators {
namespace {

class Kernels : public testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam() | HWY_STATIC_TARGET); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  std::vector<double> normals(std::size_t count) {
    std::vector<double> values(count);
    for (double& value : values) value = random.normal();
    return values;
  }

  Random random{1};
};

INSTANTIATE_TEST_SUITE_P(On, Kernels, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

TEST_P(Kernels, AMatrixOfAnyShapeMultipliesAsItsRowsDo) {
  for (std::size_t count = 1; count < 12; ++count) {
    Rows rows(count);
    for (std::vector<double>& row : rows) row = normals(3);
    const std::vector<double> vector = normals(3);
    std::vector<double> product(count);
    ColumnMatrix(rows).multiply(vector, product);
    for (std::size_t i = 0; i < count; ++i) EXPECT_NEAR(product[i], dot(rows[i], vector), 1e-14);
  }
}

TEST_P(Kernels, RowProductsAreTheRowsDotProducts) {
  constexpr std::size_t kRows = 2 * kRowProductsMultiple;
  constexpr std::size_t kColumns = 201;
  Rows rows(kRows);
  std::vector<float> matrix(kRows * kColumns);
  for (std::size_t i = 0; i < kRows; ++i) {
    rows[i] = normals(kColumns);
    for (std::size_t k = 0; k < kColumns; ++k) matrix[k * kRows + i] = rows[i][k];
  }
  const std::vector<float> products = row_products(matrix, kRows);
  for (std::size_t i = 0; i < kRows; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      ASSERT_NEAR(products[j * kRows + i], dot(rows[i], rows[j]), 1e-3) << i << " " << j;
    }
  }
}

TEST_P(Kernels, DrawsAreTheMedianTimesTheExponentialOfTheStreamsNormals) {
  constexpr int kDraws = 13;
  const std::vector<LivePeak> peaks = {{2, 0.3}, {0.01, 1.5}, {1, std::nan("")}};
  const Rows draws = lognormal_draws(peaks, kDraws, 7, 3);
  random = Random(7, 3);
  const std::vector<double> shared = normals(kDraws);
  for (std::size_t i = 0; i < 2; ++i) {
    for (int n = 0; n < kDraws; ++n) {
      const double normal = (shared[n] + random.normal()) / std::numbers::sqrt2;
      EXPECT_NEAR(std::log(draws[i][n] / peaks[i].median), peaks[i].log_deviation * normal, 2e-6);
    }
  }
  EXPECT_TRUE(std::isnan(draws[2][0]));
}

TEST_P(Kernels, ADrawCountsOnceIfAnyStoryReachesItsLimit) {
  const double nan = std::nan("");
  const Rows stories = {{1, 0, 0, nan, 2, 0, 0, nan, 0, 1}, {0, 5, 4, nan, 5, 0, 0, 6, 5}};
  EXPECT_DOUBLE_EQ(share_reaching(stories, std::vector{1.0, 5.0}), 0.6);
  EXPECT_EQ(share_reaching({}, {}), 0);
}

TEST_P(Kernels, ScansFindTheBowOfAParabolaAndPassOverOrReportGaps) {
  std::vector<double> values(23);
  for (int k = 0; k < 23; ++k) values[k] = k * k - 30;
  values[13] = std::nan("");
  EXPECT_EQ(extremes_of(values).least, -30);
  EXPECT_EQ(extremes_of(values).most, 22 * 22 - 30);
  const std::vector<double> bows = window_bows(std::span(values).subspan(1), 8, 2);
  ASSERT_EQ(bows.size(), 7);
  for (std::size_t w = 0; w < 2; ++w) EXPECT_NEAR(bows[w], 4 * 4, 1e-12);
  for (std::size_t w = 2; w < 7; ++w) EXPECT_TRUE(std::isnan(bows[w])) << w;
}

TEST_P(Kernels, SignalsThatAreIntegratedTogetherMoveAsEachAlone) {
  constexpr std::size_t kSignals = 7;
  LiveDisplacements together(kSignals, 1, 100);
  std::vector alone(kSignals, LiveDisplacement(1, 100));
  for (int k = 0; k < 1000; ++k) {
    const std::vector<double> frame = normals(kSignals);
    const std::span<const double> displacement_m = together.push(frame);
    for (std::size_t i = 0; i < kSignals; ++i) {
      ASSERT_EQ(displacement_m[i], alone[i].push(frame[i]));
    }
  }
}

TEST_P(Kernels, BuildingsThatAreShakenTogetherMoveAsEachAlone) {
  Excitation excitation{.step_s = 0.02};
  for (const double value : normals(200)) excitation.ground_m_per_s2.push_back(5 * value);
  const std::array<std::size_t, 1> moments = {199};
  const ResponseRequest request = {.stories = true, .moments = moments};
  std::vector<Fishbone> buildings;
  while (buildings.size() < kMostShaken - 3) {
    const FishboneStory story{.height_m = 3, .mass = 1, .shear = {random.uniform(1e3, 4e3), 0.003}};
    buildings.push_back({.stories = {story, story}, .law = {.degradation = 0.3}});
  }
  std::array<Response, kMostResponses> together;
  const Softening softened = shake_fishbones(buildings, excitation, request, together).front();
  for (std::size_t i = 0; i < buildings.size(); ++i) {
    Response alone;
    const Softening own =
        shake_fishbones({&buildings[i], 1}, excitation, request, {&alone, 1}).front();
    EXPECT_EQ(together.at(i / kLaneCount).drift_ratio.back()[i % kLaneCount],
              alone.drift_ratio.back()[0]);
    EXPECT_EQ(softened.shear[0][i], own.shear[0][0]);
  }
}

TEST(Band, HasThePercentilesOfTheSortedDrawsWhateverTheirTies) {
  Random random(2);
  for (const std::size_t count : {1, 2, 3, 21, 1000}) {
    for (const std::size_t distinct : {1, 2, 30, 1'000'000}) {
      std::vector<double> draws(count);
      for (double& draw : draws) draw = static_cast<double>(random.index(distinct));
      const Band band = band_of(draws);
      std::ranges::sort(draws);
      const auto at = [&](double share) { return draws[std::lround(share * (count - 1))]; };
      EXPECT_EQ(std::tuple(band.low, band.value, band.high),
                std::tuple(at(0.05), at(0.5), at(0.95)));
    }
  }
  EXPECT_TRUE(std::isnan(band_of(std::vector(9, std::nan(""))).value));
}

}  // namespace
}  // namespace plumbline::estimators
