#include <fmt/core.h>

#include <iostream>

#include "base/text_table.h"
#include "estimators/placement/simulation/beam_trial.h"
#include "ingest/formats/csv_writer.h"
#include "plumbline/v1/placement.pb.h"
#include "proto/messages.h"
#include "server/assess/record_analysis.h"
#include "server/cli/output_file.h"
#include "server/cli/place_subcommands.h"
#include "server/cli/progress_bar.h"
#include "server/modal/identification.h"
#include "server/text/assessment_text.h"

namespace plumbline::server {
namespace {

namespace placement = estimators::placement;
using placement::Beam;

struct Arguments {
  std::uint64_t seed = 1;
  std::string output;
  bool json = false;
};

std::string channel_of(std::size_t place) {
  return fmt::format("P{}", place + 1);
}

// A building file knows only levels, so the beam stands on end: each place is a level.
std::string beam_file(const placement::BeamTrial& trial) {
  const auto& [first, second, third] = trial.places;
  std::string text = fmt::format(
      "# A simulated beam. Each level is a place where a drone stood, as the other one saw it.\n"
      "id = \"beam\"\nsimulated = true\nstory_heights_m = [{:.4f}, {:.4f}, {:.4f}]\n",
      first.registered_m, second.registered_m - first.registered_m,
      third.registered_m - second.registered_m);
  for (std::size_t place = 0; place < trial.places.size(); ++place) {
    text +=
        fmt::format("\n[[sensor]]\nchannel = \"{}\"\nlevel = {}\naxis = \"x\"\nunits = \"m/s2\"\n",
                    channel_of(place), place + 1);
  }
  return text;
}

std::vector<ingest::SampleBlock> blocks_of(const estimators::VibrationRecord& record) {
  std::vector<ingest::SampleBlock> blocks;
  for (std::size_t place = 0; place < record.outputs.size(); ++place) {
    if (std::isnan(record.outputs[place].front())) continue;
    blocks.push_back({channel_of(place), 0, record.sample_rate_hz, record.outputs[place]});
  }
  return blocks;
}

std::string to_csv(const std::vector<ingest::SampleBlock>& blocks) {
  ingest::CsvWriter csv;
  csv.text("time_s");
  for (const ingest::SampleBlock& block : blocks) csv.text(block.channel);
  for (std::size_t i = 0; i < blocks.front().values.size(); ++i) {
    csv.end_row().number(to_seconds(blocks.front().time_of(i)));
    for (const ingest::SampleBlock& block : blocks) csv.number(block.values[i], 7);
  }
  return csv.end_row().str();
}

std::string format_study(const v1::BeamStudy& study) {
  std::vector<std::vector<std::string>> rows = {
      {"Place", "Drone", "Planned (m)", "Registered (m)", "True (m)"}};
  for (const v1::BeamPlace& place : study.places()) {
    rows.push_back({std::to_string(place.location()), std::to_string(place.drone()),
                    fmt::format("{:.3f}", place.planned_m()),
                    fmt::format("{:.3f}", place.registered_m()),
                    fmt::format("{:.3f}", place.true_m())});
  }
  std::string text = format_table(rows) + "\n";
  rows = {{"Frequency (Hz)", "Theory (Hz)", "Damping (%)", "Place 1", "Place 2", "Place 3",
           "MAC with theory"}};
  for (const v1::IdentifiedMode& mode : study.identification().modes()) {
    const int number =
        std::max<int>(1, std::lround(std::sqrt(mode.frequency_hz() / Beam::frequency_hz(1))));
    const std::vector<double> shape(mode.channel_shape().begin(), mode.channel_shape().end());
    std::vector<double> theory;
    for (const v1::BeamPlace& place : study.places())
      theory.push_back(Beam::shape(number, place.registered_m()));
    rows.push_back({fmt::format("{:.2f}", mode.frequency_hz()),
                    fmt::format("{:.2f}", Beam::frequency_hz(number)),
                    fmt::format("{:.2f}", 100 * mode.damping_ratio())});
    for (const double value : shape) rows.back().push_back(fmt::format("{:.3f}", value));
    rows.back().push_back(fmt::format("{:.4f}", estimators::modal_assurance(shape, theory)));
  }
  return text + format_table(rows) + format_notices(study.identification().notices());
}

void run(const Arguments& arguments) {
  const auto save = [&](const std::string& name, const std::string& content) {
    if (arguments.output.empty()) return;
    std::filesystem::create_directories(arguments.output);
    write_output(arguments.output + "/" + name, [&](std::ostream& out) { out << content; });
  };
  ProgressBar progress("Flying");
  const placement::BeamTrial trial = placement::fly_beam_trial(
      {}, arguments.seed, [&](double share) { progress.set_share(share); });
  const BuildingFile beam = parse_building_file(beam_file(trial), "beam.toml");
  save("beam.toml", beam.text);
  std::vector<ingest::AlignedRecord> setups;
  for (const estimators::VibrationRecord& record : trial.setups) {
    const std::vector<ingest::SampleBlock> blocks = blocks_of(record);
    setups.push_back(
        ingest::condition_record(beam.conditioning, blocks, 0, extent_of(blocks).to_ns));
    save(fmt::format("setup{}.csv", setups.size()), to_csv(blocks));
  }
  v1::BeamStudy study;
  *study.mutable_identification() =
      to_identification(beam, identify_records(beam, std::move(setups), {}));
  // What it says of a shear building does not hold for a beam.
  study.mutable_identification()->clear_axes();
  auto& notices = *study.mutable_identification()->mutable_notices();
  notices.erase(std::ranges::remove(notices, "poor_fit", &v1::Notice::code).begin(), notices.end());
  for (const placement::BeamPlace& from : trial.places) {
    v1::BeamPlace& place = *study.add_places();
    place.set_location(from.location);
    place.set_drone(from.drone);
    place.set_planned_m(from.planned_m);
    place.set_registered_m(from.registered_m);
    place.set_true_m(from.true_m);
  }
  progress.finish();
  std::cout << (arguments.json ? to_json(study) : format_study(study));
}

}  // namespace

Command place_beam() {
  const auto arguments = std::make_shared<Arguments>();
  return {.name = "beam",
          .summary =
              "Simulate the whole story: two drones, three places on a beam, and its mode shapes",
          .example = "plumbline place beam --output beam",
          .options = {{"--seed", &arguments->seed, "Seed of the random numbers"},
                      {"--output", &arguments->output,
                       "Save the records for `identify --roving` in this folder"},
                      {"--json", &arguments->json, "Print JSON"}},
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
