#include <fmt/core.h>

#include <filesystem>
#include <iostream>

#include "base/text_table.h"
#include "estimators/placement/simulation/landing_trial.h"
#include "ingest/formats/csv_writer.h"
#include "plumbline/v1/placement.pb.h"
#include "proto/messages.h"
#include "server/cli/output_file.h"
#include "server/cli/place_subcommands.h"
#include "server/cli/progress_bar.h"
#include "server/placement/calibration_file.h"
#include "server/placement/image_file.h"
#include "server/placement/mavlink.h"

namespace plumbline::server {
namespace {

namespace placement = estimators::placement;
using estimators::kDegree;

struct Arguments {
  int runs = 1;
  std::uint64_t seed = 1;
  placement::FlightOptions flight;
  std::optional<double> gust_m_per_s;
  bool no_delay_compensation = false;
  std::string frames;
  MavlinkArguments mavlink;
  bool json = false;
};

// Saves a frame a second, with what `place locate` needs to read them.
class FrameSaver {
 public:
  explicit FrameSaver(std::filesystem::path folder) : folder_(std::move(folder)) {
    std::filesystem::create_directories(folder_);
    save("camera.yaml", write_calibration(placement::webcam()));
    for (const char* name :
         {"file", "time_s", "north_m", "east_m", "down_m", "roll_deg", "pitch_deg", "yaw_deg"}) {
      poses_.text(name);
    }
    poses_.end_row();
  }

  void add(const placement::FlightFrame& frame) {
    constexpr int kFramesEachSecond = 30;
    if (seen_++ % kFramesEachSecond != 0) return;
    const std::string name = fmt::format("frame{:04}.png", seen_ / kFramesEachSecond);
    save(name, to_png(frame.image));
    const auto& [attitude, place_m] = frame.exposed.ground_from_vehicle;
    poses_.text(name).number(frame.exposed.time_s);
    for (const double value : {place_m.x, place_m.y, place_m.z, attitude.roll_rad() / kDegree,
                               attitude.pitch_rad() / kDegree, attitude.yaw_rad() / kDegree}) {
      poses_.number(value, 6);
    }
    save("poses.csv", poses_.end_row().str());
  }

 private:
  void save(const std::string& name, const std::string& content) const {
    write_output(folder_ / name, [&](std::ostream& out) { out << content; });
  }

  std::filesystem::path folder_;
  ingest::CsvWriter poses_;
  int seen_ = 0;
};

v1::SimulatedLanding describe(const placement::LandingTrial& trial, std::uint64_t seed) {
  const placement::FlightTally& tally = trial.tally;
  v1::SimulatedLanding landing;
  landing.set_seed(seed);
  landing.set_landed(trial.landed);
  landing.set_error_m(trial.offset_m.norm());
  landing.set_yaw_error_deg(trial.yaw_error_rad / kDegree);
  landing.set_tracking_error_m(tally.tracking_error_m());
  landing.set_frames(tally.frames);
  landing.set_fused_frames(tally.fused_frames);
  landing.set_rejected_frames(tally.rejected_frames);
  landing.set_mean_delay_s(tally.delay_sum_s / std::max(tally.frames, 1));
  landing.set_longest_coast_s(tally.longest_coast_s);
  landing.set_peak_wind_m_per_s(tally.peak_wind_m_per_s);
  for (const placement::Transition& transition : trial.history) {
    v1::MissionPhase& phase = *landing.add_phases();
    phase.set_time_s(transition.time_s);
    phase.set_phase(std::string(placement::kPhaseNames.at(static_cast<int>(transition.phase))));
    phase.set_cause(std::string(placement::kCauseNames.at(static_cast<int>(transition.cause))));
  }
  return landing;
}

std::string format_landings(const v1::SimulatedLandings& all) {
  std::vector<std::vector<std::string>> rows = {{"Seed", "Landed", "Error (cm)", "Yaw (deg)",
                                                 "Tracking (cm)", "Frames used", "Peak wind (m/s)",
                                                 "Trouble"}};
  for (const v1::SimulatedLanding& landing : all.landings()) {
    std::string trouble;
    for (const v1::MissionPhase& phase : landing.phases()) {
      if (phase.cause() != "planned") trouble += (trouble.empty() ? "" : ", ") + phase.cause();
    }
    rows.push_back({std::to_string(landing.seed()), landing.landed() ? "yes" : "no",
                    fmt::format("{:.1f}", 100 * landing.error_m()),
                    fmt::format("{:.1f}", landing.yaw_error_deg()),
                    fmt::format("{:.1f}", 100 * landing.tracking_error_m()),
                    fmt::format("{} of {}", landing.fused_frames(), landing.frames()),
                    fmt::format("{:.1f}", landing.peak_wind_m_per_s()), trouble});
  }
  const auto within = [&](double limit_m) {
    return std::ranges::count_if(all.landings(), [&](const v1::SimulatedLanding& landing) {
      return landing.landed() && landing.error_m() <= limit_m;
    });
  };
  return format_table(rows) +
         fmt::format("Of {} simulated flights, {} landed within 10 cm and {} within 15 cm.\n",
                     all.landings_size(), within(0.1), within(0.15));
}

void run(const Arguments& arguments) {
  if (arguments.runs < 1) throw std::invalid_argument("--runs must be at least 1");
  const placement::Weather usual;
  placement::FlightOptions options = arguments.flight;
  options.weather.gust_m_per_s = arguments.gust_m_per_s.value_or(
      options.weather.wind_m_per_s / usual.wind_m_per_s * usual.gust_m_per_s);
  options.delay_compensation = !arguments.no_delay_compensation;
  LandingTargetSender sender(arguments.mavlink);
  std::optional<FrameSaver> saver;
  if (!arguments.frames.empty()) saver.emplace(arguments.frames);
  options.watch = [&](const placement::FlightFrame& frame) {
    if (saver) saver->add(frame);
    if (!frame.pad) return;
    const estimators::Pose& vehicle = frame.now.ground_from_vehicle;
    const estimators::Pose pad = {estimators::Rotation::from_yaw(frame.pad->yaw_rad),
                                  vehicle.position_m + frame.pad->offset_m};
    sender.send(frame.now.time_s, frame.location, vehicle.inverse() * pad, vehicle);
  };
  ProgressBar progress("Flying");
  v1::SimulatedLandings all;
  for (int run = 0; run < arguments.runs; ++run) {
    const std::uint64_t seed = arguments.seed + run;
    *all.add_landings() = describe(fly_landing_trial(options, seed), seed);
    progress.set_share((run + 1.0) / arguments.runs);
  }
  progress.finish();
  std::cout << (arguments.json ? to_json(all) : format_landings(all));
}

}  // namespace

Command place_simulate() {
  const auto arguments = std::make_shared<Arguments>();
  placement::FlightOptions& flight = arguments->flight;
  std::vector<Option> options = {
      {"--runs", &arguments->runs, "How many flights"},
      {"--seed", &arguments->seed, "Of the first; the others count on from it"},
      {"--wind-m-per-s", &flight.weather.wind_m_per_s, "The mean wind"},
      {"--gust-m-per-s", &arguments->gust_m_per_s, "The strongest gust; by default a third more"},
      {"--blackout-s", &flight.blackout_s,
       "The camera sees nothing for this long, 1.5 m above the pad"},
      {"--battery", &flight.battery_share, "The charge at take-off, from 0 to 1"},
      {"--no-delay-compensation", &arguments->no_delay_compensation,
       "Take each frame as exposed when it arrives"},
      {"--frames", &arguments->frames,
       "Save a frame a second, the calibration and the poses in this folder"},
      {"--json", &arguments->json, "Print JSON"}};
  std::ranges::move(options_for(arguments->mavlink), std::back_inserter(options));
  return {.name = "simulate",
          .summary = "Fly landings in closed loop, with rendered frames and the real detector",
          .example = "plumbline place simulate --runs 2 --seed 1",
          .options = std::move(options),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
