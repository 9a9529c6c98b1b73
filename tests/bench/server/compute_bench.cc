// The arithmetic that one shaking building costs, on one thread, with no network or disk:
//
//   compute_bench [fast|fault|rest|deep|blend|final] [COPIES]
//
// The building and its eight earthquakes are load_bench's, and each earthquake shakes COPIES of the
// building. Times are the thread's CPU time, so other work on the machine hardly changes them. Each
// stage also prints its mean largest drift, to show that a change which makes it faster leaves its
// result alone.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <deque>
#include <utility>

#include "server/assess/assessment.h"
#include "server/assess/fast_path.h"
#include "server/assess/record_analysis.h"
#include "server/monitor/jobs.h"
#include "server/simulation/simulated_record.h"

namespace plumbline::server {
namespace {

using Packet = std::vector<ingest::SampleBlock>;

constexpr int kRecords = 8;
constexpr double kRateHz = 200;

double cpu_ms() {
  timespec now{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return 1e3 * static_cast<double>(now.tv_sec) + 1e-6 * static_cast<double>(now.tv_nsec);
}

BuildingFile ten_stories() {
  std::string text = R"(id = "b"
story_heights_m = [4, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
axis.x.period_s = 1.1
axis.y.period_s = 1.0
)";
  for (const int level : {0, 2, 4, 6, 8, 10}) {
    for (const char axis : {'x', 'y'}) {
      text += fmt::format(
          "[[sensor]]\nchannel = \"L{0}{1}\"\nlevel = {0}\naxis = \"{1}\"\n"
          "gain_counts_per_m_per_s2 = 4e5\n",
          level, axis);
    }
  }
  return parse_building_file(text, "b");
}

// In `kFault` the building shakes, and one of its sensors is wired the wrong way round.
enum class Scene { kRest, kShaking, kFault };

struct Record {
  Record(std::uint64_t seed, Scene scene) {
    const bool shaking = scene != Scene::kRest;
    BuildingFile digitizer = ten_stories();
    digitizer.drift.sample_rate_hz = digitizer.conditioning.sample_rate_hz = kRateHz;
    const estimators::SimulationOptions options = {.seed = seed,
                                                   .sample_rate_hz = kRateHz,
                                                   .pga_g = shaking ? 0.6 : 0,
                                                   .tail_s = shaking ? 10.0 : 65.0};
    blocks = simulate_record(digitizer, options, 1'800'000'000 * kSecondNs).blocks;
    for (ingest::SampleBlock& block : blocks) {
      const double sign = scene == Scene::kFault && block.channel == "L4x" ? -1 : 1;
      for (double& value : block.values) value = sign * std::round(value);
    }
    for_each_packet(blocks, to_ns(shaking ? 0.25 : 1), [&](const Packet& packet) {
      packets.push_back(packet);
      return true;
    });
  }

  double length_s() const { return static_cast<double>(blocks[0].values.size()) / kRateHz; }

  Packet blocks;
  std::vector<Packet> packets;
};

// What the fast path hands on. It keeps all of it only for the stages that follow.
struct Findings : FastPathObserver {
  void on_estimate(const v1::Event& event, const estimators::BuildingEstimate& estimate,
                   std::span<const double> frames) override {
    alarmed |= event.assessment().verdict() != verdict &&
               event.assessment().verdict() != v1::VERDICT_NORMAL;
    verdict = event.assessment().verdict();
    if (!keeps) return;
    estimates.push_back({.estimate = estimate, .event = event});
    pieces.emplace_back(frames.begin(), frames.end());
  }
  void on_event_end(const v1::Event& event) override { ended = event; }

  bool keeps = false;
  bool alarmed = false;
  v1::Verdict verdict = v1::VERDICT_NORMAL;
  std::vector<BlendJob> estimates;
  std::vector<std::vector<double>> pieces;
  v1::Event ended;
};

struct NoSources : JobSources {
  Packet samples(const std::string&, int, TimeWindow) override { return {}; }
  ingest::SampleSpans held(const std::string&) override { return {}; }
  std::optional<v1::Event> stored_event(const std::string&) override { return {}; }
  Draws stored_draws(const std::string&) override { return {}; }
  FilePointer file_of(const v1::Event&) override { return {}; }
  void compute(const std::function<void()>& computation) override { computation(); }
};

template <typename Work>
Work run_job(Work work) {
  NoSources sources;
  Job job = {.work = std::move(work)};
  run(job, sources, {});
  if (job.error) throw std::runtime_error(*job.error);
  return std::get<Work>(std::move(job.work));
}

double largest_drift(const v1::Event& event) {
  double largest = 0;
  for (const v1::AxisAssessment& axis : event.assessment().axes()) {
    for (const v1::StoryAssessment& story : axis.stories()) {
      largest = std::max(largest, story.peak_drift_ratio().value());
    }
  }
  return largest;
}

// Sums over the records and copies.
struct Tally {
  void print(std::string_view stage) const {
    fmt::print("{:6}{:8.2f} ms a record, {:7.1f} us for each second of samples; drift {:.6f}%\n",
               stage, ms / records, 1e3 * ms / sample_s, 100 * drift / records);
  }
  void add(const Record& record, double spent_ms, double drift_ratio) {
    ms += spent_ms;
    sample_s += record.length_s();
    drift += drift_ratio;
    ++records;
  }

  double ms = 0;
  double sample_s = 0;
  double drift = 0;
  int records = 0;
};

class Stages {
 public:
  explicit Stages(int copies) : copies_(copies) {}

  // The buildings take turns with their packets, so each finds the cache as it would in a server.
  void fast_path(std::string_view name, Scene scene) const {
    const bool shaking = scene != Scene::kRest;
    std::deque<Record> records;
    for (int seed = 1; seed <= kRecords; ++seed) records.emplace_back(seed, scene);
    std::deque<Findings> found(kRecords * copies_);
    std::deque<FastPath> paths;
    std::vector<double> alarms_ms;
    double worst_ms = 0;
    const double began_ms = cpu_ms();
    for (Findings& observer : found) paths.emplace_back(file_, Stiffness(), observer);
    for (std::size_t packet = 0; packet < records[0].packets.size(); ++packet) {
      for (std::size_t i = 0; i < paths.size(); ++i) {
        const double before_ms = shaking ? cpu_ms() : 0;
        paths[i].push(records[i % kRecords].packets.at(packet));
        if (!shaking) continue;
        const double spent_ms = cpu_ms() - before_ms;
        worst_ms = std::max(worst_ms, spent_ms);
        if (std::exchange(found[i].alarmed, false)) alarms_ms.push_back(spent_ms);
      }
    }
    for (FastPath& path : paths) path.finish();
    Tally tally = {.ms = cpu_ms() - began_ms};
    for (const Findings& each : found) tally.add(records[0], 0, largest_drift(each.ended));
    tally.print(name);
    if (alarms_ms.empty()) return;
    std::ranges::sort(alarms_ms);
    fmt::print(
        "      a packet that raises an alarm: median {:.2f} ms, worst {:.2f} ms; the worst of all "
        "{:.2f} ms\n",
        alarms_ms[alarms_ms.size() / 2], alarms_ms.back(), worst_ms);
  }

  void deep_path() const {
    after_fast_path("deep", [&](const Record&, const Findings& found) {
      FilterJob job = {.file = file_, .options = drift_options(*file_, {})};
      for (const std::vector<double>& frames : found.pieces) {
        job.frames = frames;
        job = run_job(std::move(job));
      }
      v1::Event event;
      for (const auto& axis : job.estimate) {
        *event.mutable_assessment()->add_axes() = describe_axis(axis, *file_);
      }
      return event;
    });
  }

  void blends() const {
    after_fast_path("blend", [&](const Record&, const Findings& found) {
      v1::Event event;
      for (BlendJob job : found.estimates) {
        job.file = file_;
        job.deep = job.estimate;
        event = run_job(std::move(job)).event;
      }
      return event;
    });
  }

  void final_passes() const {
    after_fast_path("final", [&](const Record& record, const Findings& found) {
      return final_pass(*file_, found.ended, record.blocks).event;
    });
  }

 private:
  template <typename Stage>
  void after_fast_path(std::string_view name, Stage stage) const {
    Tally tally;
    for (int seed = 1; seed <= kRecords; ++seed) {
      const Record record(seed, Scene::kShaking);
      Findings found;
      found.keeps = true;
      FastPath path(file_, {}, found);
      for (const Packet& packet : record.packets) path.push(packet);
      path.finish();
      for (int copy = 0; copy < copies_; ++copy) {
        const double began_ms = cpu_ms();
        const v1::Event event = stage(record, found);
        tally.add(record, cpu_ms() - began_ms, largest_drift(event));
      }
    }
    tally.print(name);
  }

  int copies_;
  FilePointer file_ = std::make_shared<BuildingFile>(ten_stories());
};

}  // namespace
}  // namespace plumbline::server

int main(int count, char** arguments) {
  using plumbline::server::Scene;
  const std::string_view stage = count > 1 ? arguments[1] : "";
  const plumbline::server::Stages stages(count > 2 ? std::stoi(arguments[2]) : 1);
  const auto wants = [&](std::string_view name) { return stage.empty() || stage == name; };
  if (wants("fast")) stages.fast_path("fast", Scene::kShaking);
  if (wants("fault")) stages.fast_path("fault", Scene::kFault);
  if (wants("rest")) stages.fast_path("rest", Scene::kRest);
  if (wants("deep")) stages.deep_path();
  if (wants("blend")) stages.blends();
  if (wants("final")) stages.final_passes();
}
