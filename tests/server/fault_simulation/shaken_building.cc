#include "tests/server/fault_simulation/shaken_building.h"

#include <fmt/core.h>

#include <array>
#include <cmath>
#include <numbers>
#include <random>

#include "server/building/building_message.h"

namespace plumbline::tests {
namespace {

constexpr int kRateHz = 40;
constexpr double kCountsPerMPerS2 = 1e4;
constexpr double kStoryHeightM = 3;

// The second derivative of a sine under a raised-cosine envelope, whose peak displacement is 1.
double pulse(double time_s, double frequency_hz) {
  if (time_s < 0 || time_s > kShakingS) return 0;
  const double w = 2 * std::numbers::pi * frequency_hz;
  const double e = 2 * std::numbers::pi / kShakingS;
  const double envelope = (1 - std::cos(e * time_s)) / 2;
  return (e * e * std::cos(e * time_s) / 2 - w * w * envelope) * std::sin(w * time_s) +
         e * w * std::sin(e * time_s) * std::cos(w * time_s);
}

// The acceleration of a level, when the pulse is the first story's drift in the first mode of two
// equal stories. With q that drift, the ground's follows from q'' + 2 z w q' + w^2 q = -G a.
double modal_pulse(double time_s, double frequency_hz, int level) {
  constexpr std::array kShape = {0.0, 1.0, std::numbers::phi};
  constexpr double kParticipation = (1 + kShape[2]) / (1 + kShape[2] * kShape[2]);
  constexpr double kModeRadPerS = 2 * std::numbers::pi / 0.6;
  constexpr double kDampingRatio = 0.05;
  const double w = 2 * std::numbers::pi * frequency_hz;
  const double e = 2 * std::numbers::pi / kShakingS;
  const double envelope = (1 - std::cos(e * time_s)) / 2;
  const double drift = envelope * std::sin(w * time_s);
  const double velocity =
      e * std::sin(e * time_s) / 2 * std::sin(w * time_s) + w * envelope * std::cos(w * time_s);
  const double acceleration = pulse(time_s, frequency_hz);
  return kShape.at(level) * acceleration -
         (acceleration + 2 * kDampingRatio * kModeRadPerS * velocity +
          kModeRadPerS * kModeRadPerS * drift) /
             kParticipation;
}

}  // namespace

server::LoadedBuilding shaken_building(int edit, bool has_middle_sensor, const std::string& id) {
  std::string text = fmt::format(
      "id = '{0}'\nname = 'Edit {1}'\nstory_heights_m = [{2}, {2}]\naxis.x.period_s = 0.6\n"
      "[estimator]\nmethod = 'interpolation'\nsample_rate_hz = {3}\n",
      id, edit, kStoryHeightM, kRateHz);
  for (const int level : {0, 1, 2}) {
    if (level == 1 && !has_middle_sensor) continue;
    text += fmt::format(
        "[[sensor]]\nchannel = 'L{0}'\nlevel = {0}\naxis = 'x'\n"
        "gain_counts_per_m_per_s2 = {1}\n",
        level, kCountsPerMPerS2);
  }
  const auto file =
      std::make_shared<const server::BuildingFile>(server::parse_building_file(text, id + ".toml"));
  return {file, server::to_message(*file)};
}

std::vector<ingest::SampleBlock> second_of_samples(int second, TimeNs stamp_ns,
                                                   const std::vector<Earthquake>& earthquakes) {
  constexpr std::array kFrequenciesHz = {1.3, 1.5, 1.7};
  std::vector<ingest::SampleBlock> blocks;
  std::minstd_rand noise(second * 7919 + 1'000'003);
  noise.discard(2);
  for (const int level : {0, 1, 2}) {
    std::vector<double> values(kRateHz);
    for (double& value : values) value = static_cast<double>(noise() % 21) - 10;
    for (const Earthquake& quake : earthquakes) {
      if (second < quake.onset_s || second >= quake.onset_s + kShakingS) continue;
      // Unless it is modal, the ground moves half as far as each story adds.
      const double peak_m =
          (quake.damaging ? 0.02 : 0.0005) * kStoryHeightM * (quake.is_modal ? 1 : level + 0.5);
      const double frequency_hz = kFrequenciesHz.at(quake.waveform % 3);
      for (int i = 0; i < kRateHz; ++i) {
        const double time_s = second - quake.onset_s + 1.0 * i / kRateHz;
        values[i] += std::round(kCountsPerMPerS2 * peak_m *
                                (quake.is_modal ? modal_pulse(time_s, frequency_hz, level)
                                                : pulse(time_s, frequency_hz)));
      }
    }
    blocks.push_back({"L" + std::to_string(level), stamp_ns, kRateHz, std::move(values)});
  }
  return blocks;
}

server::Perform placard_request(const v1::BuildingState& seen, v1::PlacardKind kind,
                                const std::string& name) {
  server::Perform request = {.basis = seen.basis()};
  request.act.set_kind(v1::ACT_KIND_PLACARD);
  request.act.set_placard(kind);
  request.act.set_name(name);
  request.act.set_id("hotel/" + name + request.basis);
  return request;
}

server::Perform finding_request(const v1::BuildingState& seen, const std::string& id,
                                v1::Damage damage, const std::string& name) {
  server::Perform request;
  request.act.set_kind(v1::ACT_KIND_FINDING);
  request.act.set_id("hotel/" + id);
  request.act.set_name(name);
  request.act.set_inspection(seen.inspection().id());
  v1::InspectionFinding& found = *request.act.mutable_finding();
  found.set_id(id);
  found.set_name(name);
  found.set_item("story/1");
  found.set_damage(damage);
  found.set_round(seen.inspection().round());
  return request;
}

v1::Survey survey_of_a_lean(const std::string& id) {
  v1::Survey survey;
  survey.set_id(id);
  survey.mutable_drift()->set_verdict(v1::VERDICT_CRITICAL);
  v1::SurveyedStory& story = *survey.mutable_drift()->add_stories();
  story.set_axis("x");
  story.set_story(1);
  story.mutable_drift_ratio()->set_value(0.02);
  story.set_verdict(v1::VERDICT_CRITICAL);
  *survey.mutable_drift()->mutable_governing() = story;
  return survey;
}

}  // namespace plumbline::tests
