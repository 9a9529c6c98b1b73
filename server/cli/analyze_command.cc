#include <fmt/format.h>

#include <iostream>

#include "base/in_parallel.h"
#include "base/spelling.h"
#include "proto/messages.h"
#include "server/assess/record_analysis.h"
#include "server/assess/verdict.h"
#include "server/building/building_message.h"
#include "server/cli/output_file.h"
#include "server/cli/progress_bar.h"
#include "server/cli/records.h"
#include "server/text/assessment_text.h"
#include "server/web/report.h"

namespace plumbline::server {
namespace {

struct Arguments {
  RecordArguments input;
  std::string method;
  std::optional<int> seed;
  std::optional<int> filters;
  std::optional<int> particles;
  int threads = core_count();
  std::string history;
  std::string report;
  bool json = false;
};

void override_options(const Arguments& arguments, estimators::DriftOptions& options) {
  if (!arguments.method.empty()) {
    const auto& names = estimators::kMethodNames;
    const std::optional<estimators::Method> method = estimators::parse_method(arguments.method);
    if (!method) {
      throw std::invalid_argument(
          fmt::format(R"(there is no method "{}"; {})", arguments.method,
                      suggest(arguments.method, {names.begin(), names.end()})));
    }
    options.method = *method;
  }
  const auto require_at_least = [](std::optional<int> value, int least, const char* flag) {
    if (value.value_or(least) >= least) return;
    throw std::invalid_argument(fmt::format("{} must be at least {}", flag, least));
  };
  require_at_least(arguments.seed, 0, "--seed");
  require_at_least(arguments.filters, 1, "--filters");
  require_at_least(arguments.particles, 8, "--particles");
  require_at_least(arguments.threads, 1, "--threads");
  if (arguments.seed) options.seed = *arguments.seed;
  if (arguments.filters) options.filters = arguments.filters;
  if (arguments.particles) options.particles = arguments.particles;
  options.threads = arguments.threads;
}

void write_history(const RecordAnalysis& analysis, TimeNs zero_ns, std::ostream& out) {
  out << "time_s";
  for (const v1::AxisHistory& axis : analysis.axes) {
    for (int level = 1; level <= axis.displacement_m_size(); ++level) {
      out << fmt::format(",{}{}_m", axis.axis(), level);
    }
  }
  for (int row = 0; row < std::ssize(analysis.times_ns); ++row) {
    std::string line = fmt::format("\n{}", to_seconds(analysis.times_ns[row] - zero_ns));
    for (const v1::AxisHistory& axis : analysis.axes) {
      for (const v1::Series& level : axis.displacement_m()) {
        fmt::format_to(std::back_inserter(line), ",{}", level.values(row));
      }
    }
    out << line;
  }
  out << '\n';
}

// The worst event's assessment, with a notice of each event where there are several, and what they
// did together.
v1::Assessment summarise(const RecordAnalysis& analysis, TimeNs zero_ns) {
  v1::Assessment assessment = analysis.worst().event.assessment();
  const v1::Assessment& last = analysis.events.back().event.assessment();
  if (last.has_sequence()) *assessment.mutable_sequence() = last.sequence();
  for (const FinalResult& result : analysis.events) {
    if (&result == &analysis.worst()) continue;
    const v1::Assessment& other = result.event.assessment();
    add_notice("other_event",
               fmt::format("{}, {} s into the record, was {}{}.",
                           other.has_wind() ? "A spell of wind" : "A lesser event",
                           to_seconds(to_time_ns(result.event.trigger_time()) - zero_ns),
                           verdict_word(other.verdict()),
                           other.has_governing() ? ": " + describe(other.governing()) : ""),
               assessment);
  }
  return assessment;
}

void run(const Arguments& arguments) {
  ProgressBar progress("Analysing");
  BuildingRecord record = load_records(arguments.input);
  override_options(arguments, record.building.drift);
  const auto building = std::make_shared<const BuildingFile>(std::move(record.building));
  const v1::Building description = to_message(*building);
  RecordAnalysis analysis = analyze_record(
      building, record.blocks, {.share_done = [&](double share) { progress.set_share(share); }});
  progress.finish();
  for (FinalResult& result : analysis.events) {
    note_clock_steps(record.clock_steps, record.blocks, result.event);
    note_stray_samples(record.strays, *result.event.mutable_assessment());
  }
  const TimeNs zero_ns = record.dated ? extent_of(record.blocks).from_ns : 0;
  const v1::Assessment assessment = summarise(analysis, zero_ns);
  std::cout << (arguments.json ? to_json(assessment) : format_assessment(assessment));
  if (!arguments.report.empty()) {
    v1::Event event = analysis.worst().event;
    *event.mutable_assessment() = assessment;
    const std::string html = render_report(description, event, analysis.worst().history);
    write_output(arguments.report, [&](std::ostream& out) { out << html; });
  }
  if (!arguments.history.empty()) {
    write_output(arguments.history,
                 [&](std::ostream& out) { write_history(analysis, zero_ns, out); });
  }
}

}  // namespace

Command analyze_command() {
  const auto arguments = std::make_shared<Arguments>();
  std::vector<Option> options = arguments->input.options();
  options.insert(
      options.end(),
      {{"--method", &arguments->method,
        fmt::format("One of {}; by default the building file's",
                    fmt::join(estimators::kMethodNames, ", "))},
       {"--seed", &arguments->seed, "Seed of the random numbers"},
       {"--filters", &arguments->filters, "Independent particle filters"},
       {"--particles", &arguments->particles, "Particles in each filter"},
       {"--threads", &arguments->threads, "Threads to use; never changes the result"},
       {"--history", &arguments->history, "Write each level's displacement to this CSV file"},
       {"--report", &arguments->report, "Write the report to this HTML file"},
       {"--json", &arguments->json, "Print the assessment as JSON"}});
  return {.name = "analyze",
          .summary = "Story drift and a verdict from a recorded earthquake",
          .example = "plumbline analyze hotel.toml record.csv --history motion.csv",
          .options = std::move(options),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
