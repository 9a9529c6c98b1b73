// The accuracy study: each method on each sensor layout, over random buildings with known drift.
//
//   accuracy_bench [BUILDINGS [FIRST_SEED]]

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <stdexcept>
#include <string>

#include "estimators/drift/building_drift.h"
#include "tests/bench/estimators/study_cases.h"

namespace plumbline::tests {
namespace {

using estimators::AxisEstimate;
using estimators::Method;

struct Row {
  Layout layout;
  Method method;
  bool fast_path = false;

  std::vector<double> errors{};  // Of each building's largest drift, signed.
  std::vector<double> widths{};  // Of each story's band, over its building's largest drift.
  std::vector<double> covered{};
  std::vector<double> stiffness_covered{};
  int missed = 0;  // Buildings whose largest drift lay above every story's band.
};

AxisEstimate estimate(const Row& row, const StudyCase& study) {
  const auto [model, record] = instrumented(study, row.layout);
  if (!row.fast_path) return estimators::estimate_final(model, {.method = row.method}, record)[0];
  estimators::FastDrift fast(model, {.method = row.method});
  feed(fast, record);
  return fast.estimate(0)[0];
}

void score(Row& row, const StudyCase& study) {
  const auto stories = estimate(row, study).state.stories;
  const auto& truth = study.truth();
  const double largest = std::ranges::max(truth.peak_drift_ratio);
  double value = 0;
  double high = 0;
  for (std::size_t i = 0; i < stories.size(); ++i) {
    const estimators::Band& band = stories[i].peak_drift_ratio;
    value = std::max(value, band.value);
    high = std::max(high, band.high);
    row.widths.push_back((band.high - band.low) / largest);
    row.covered.push_back(band.low <= truth.peak_drift_ratio[i] &&
                          truth.peak_drift_ratio[i] <= band.high);
    if (const auto& stiffness = stories[i].stiffness_ratio) {
      constexpr double kRounding = 0.005;  // Stiffness is shown in whole percent.
      row.stiffness_covered.push_back(stiffness->low - kRounding <= truth.stiffness_ratio[i] &&
                                      truth.stiffness_ratio[i] <= stiffness->high + kRounding);
    }
  }
  row.errors.push_back(value / largest - 1);
  row.missed += largest > high ? 1 : 0;
}

double percentile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return 100 * values[std::lround(share * (values.size() - 1))];
}

std::string mean_percent(const std::vector<double>& values) {
  if (values.empty()) return "";
  return std::to_string(
             std::lround(100 * std::reduce(values.begin(), values.end()) / values.size())) +
         "%";
}

void print(const Population& population, const Row& row) {
  std::vector<double> sizes = row.errors;
  for (double& size : sizes) size = std::abs(size);
  std::printf("| %s | %s | `%s`%s | %.0f%% | %.0f%% | %+.0f%% | %s | %s | %d | %s |\n",
              std::string(population.name).c_str(), std::string(name_of(row.layout)).c_str(),
              std::string(name_of(row.method)).c_str(), row.fast_path ? ", fast path" : "",
              percentile(sizes, 0.5), percentile(sizes, 0.9), percentile(row.errors, 0.5),
              mean_percent(row.covered).c_str(), mean_percent(row.widths).c_str(), row.missed,
              mean_percent(row.stiffness_covered).c_str());
}

void study(const Population& population, const std::vector<Layout>& layouts, int buildings,
           int first_seed) {
  std::vector<Row> rows;
  for (const Layout layout : layouts) {
    rows.push_back({layout, Method::kInterpolation});
    const bool paper_applies = layout == Layout::kThreeLevels || layout == Layout::kFiveLevels;
    if (population.name == kDamaging.name && paper_applies) rows.push_back({layout, Method::kEkf});
    rows.push_back({layout, Method::kAuto, true});
    rows.push_back({layout, Method::kAuto});
  }
  for (int seed = first_seed; seed < first_seed + buildings; ++seed) {
    const StudyCase study = make_study_case(population, seed);
    for (Row& row : rows) score(row, study);
  }
  for (const Row& row : rows) print(population, row);
  std::fflush(stdout);
}

}  // namespace
}  // namespace plumbline::tests

int main(int count, char** arguments) {
  namespace tests = plumbline::tests;
  using enum tests::Layout;
  const int buildings = count > 1 ? std::stoi(arguments[1]) : 40;
  const int first_seed = count > 2 ? std::stoi(arguments[2]) : 1;
  if (buildings < 1) throw std::invalid_argument("the study needs at least one building");
  std::puts(
      "| Buildings | Sensors | Method | Median error | 90th percentile | Bias | In band | "
      "Band width | Missed | Stiffness in band |\n|---|---|---|--:|--:|--:|--:|--:|--:|--:|");
  tests::study(tests::kDamaging, {kFiveLevels, kThreeLevels, kGroundAndRoof, kMiddleAndRoof, kRoof},
               buildings, first_seed);
  tests::study(tests::kLow, {kGroundAndRoof, kRoof}, buildings, first_seed);
  tests::study(tests::kElastic, {kRoof}, buildings, first_seed);
  tests::study(tests::kSmallAndStiff, {kThreeLevels, kRoof}, buildings, first_seed);
  tests::study(tests::kTall, {kFiveLevels}, (buildings + 3) / 4, first_seed);
}
