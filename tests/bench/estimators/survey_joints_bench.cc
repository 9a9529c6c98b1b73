// Thoms, Al-Sabbag and Narasimhan's Table I: 19 stories, three kinds of sensing, four
// installations.
//
//   survey_joints_bench [RUNS [START OF THE CASES' NAMES]]

#include <algorithm>
#include <cstdio>
#include <ctime>
#include <string>

#include "estimators/survey/survey_simulation.h"

namespace plumbline::estimators::survey {
namespace {

struct Squares {
  void add(double value) {
    sum += value * value;
    ++count;
  }
  double rms() const { return std::sqrt(sum / count); }

  double sum = 0;
  double count = 0;
};

struct Errors {
  Squares metres;
  Squares radians;
  Squares drift;  // Of each story's mean along x.

  void print() const {
    std::printf(" %.2f, %.2f, %.3f |", 100 * metres.rms(), radians.rms() / kDegree,
                100 * drift.rms());
  }
};

// The building is plumb, so each movement from as built is an error. With `bound`, it also takes
// the deviations, which no unbiased estimator can beat, and then returns the processor time.
double add_run(const JointNoise& noise, std::uint64_t seed, Errors& errors, Squares& worst,
               Errors* bound) {
  SolvedSurvey solved = {
      simulate_joints(std::vector<LeaningStory>(19, {3.96}), noise, seed).survey};
  const std::clock_t start = std::clock();
  solved.solution = solve_graph(solved.graph, bound != nullptr);
  const SolvedSurvey built = as_built(solved);
  const Comparison comparison(built, solved);
  std::vector<int> joints;
  joints.reserve(solved.stations.size());
  for (const Station& station : solved.stations) joints.push_back(station.node);
  for (const auto& movement : comparison.movements(joints)) {
    errors.metres.add(movement->shift_m.norm());
    errors.radians.add(movement->turn_rad.norm());
    if (bound == nullptr) continue;
    bound->metres.add(movement->deviation.position_m.norm());
    bound->radians.add(movement->deviation.turn_rad.norm());
  }
  double largest = 0;
  for (const StoryLean& lean : comparison.story_leans()) {
    if (lean.axis != 0) continue;
    const double mean = lean.centre_drift_ratio.value_or(lean.drift.drift_ratio);
    errors.drift.add(mean);
    largest = std::max(largest, std::abs(mean));
    if (bound != nullptr && !lean.centre_drift_ratio)
      bound->drift.add(lean.drift.standard_deviation);
  }
  worst.add(largest);
  return static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
}

void study(const std::string& name, JointNoise noise, int runs, const char* theirs) {
  Errors errors;
  Errors bound;
  Squares worst;
  double seconds = 0;
  for (int run = 1; run <= runs; ++run) {
    noise.installation_seed = run;
    seconds = std::max(seconds, add_run(noise, run, errors, worst, run == 1 ? &bound : nullptr));
  }
  std::printf("| %s | %s |", name.c_str(), theirs);
  errors.print();
  bound.print();
  std::printf(" %.3f | %.1f |\n", 100 * worst.rms(), seconds);
  std::fflush(stdout);
}

struct Sensing {
  std::string name;
  std::optional<double> radio_range_m;
  std::array<const char*, 4> theirs;  // The paper's RMSE for A to D.
};

}  // namespace
}  // namespace plumbline::estimators::survey

int main(int count, char** arguments) {
  namespace survey = plumbline::estimators::survey;
  const int runs = count > 1 ? std::stoi(arguments[1]) : 100;
  const std::array<survey::Sensing, 3> all = {{
      {"Fiducial",
       {},
       {"0.58, 0.19, 0.02", "0.74, 1.55, 0.07", "0.80, 0.19, 0.02", "0.73, 1.54, 0.07"}},
      {"UWB 1 cm",
       0.01,
       {"1.01, 0.22, 0.03", "2.01, 1.65, 0.09", "1.02, 0.22, 0.03", "2.00, 1.64, 0.08"}},
      {"UWB 5 cm",
       0.05,
       {"2.08, 0.24, 0.07", "2.76, 1.97, 0.12", "2.08, 0.24, 0.07", "2.78, 2.07, 0.12"}},
  }};
  std::puts(
      "| Case | Theirs: cm, degrees, % | Ours | Bound | Worst story (%) | Longest solve (s) "
      "|\n|---|--:|--:|--:|--:|--:|");
  const auto study = [&](const std::string& name, const survey::JointNoise& options, int times,
                         const auto& theirs) {
    if (count < 3 || name.starts_with(arguments[2])) survey::study(name, options, times, theirs);
  };
  for (const auto& [name, radio_range_m, theirs] : all) {
    for (int i = 0; i < 4; ++i) {
      study(name + ", " + static_cast<char>('A' + i),
            {radio_range_m, i < 2 ? 1e-5 : 0.01, i % 2 == 0 ? 0.01 : 0.1}, runs, theirs.at(i));
    }
    study(name + ", A, biased", {.radio_range_m = radio_range_m, .biased = true}, (runs + 9) / 10,
          theirs[0]);
  }
}
