// Reading a record of four channels at 100 Hz from a CSV file, beside getline and stod.
#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <malloc.h>

#include <fstream>
#include <random>
#include <sstream>

#include "ingest/formats/record_file.h"
#include "tests/support/files.h"

namespace plumbline::ingest {
namespace {

void write_record(const std::filesystem::path& path, std::int64_t hours) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise;
  std::ofstream file(path);
  file << "time_s,L0,L1,L3,L6\n";
  for (std::int64_t row = 0; row < hours * 360'000; ++row) {
    file << fmt::format("{:.2f},{:.5f},{:.5f},{:.5f},{:.5f}\n", row / 100.0, noise(random),
                        noise(random), noise(random), noise(random));
  }
}

// A figure from /proc/self/status, such as "VmHWM:", the most memory that was resident.
double status_bytes(const std::string& key) {
  std::ifstream status("/proc/self/status");
  std::string word;
  while (status >> word && word != key) continue;
  double kilobytes = 0;
  status >> kilobytes;
  return kilobytes * 1024;
}

template <class Read>
void measure(benchmark::State& state, Read read) {
  const tests::ScratchFolder folder;
  const auto path = folder.path() / "record.csv";
  write_record(path, state.range(0));
  malloc_trim(0);
  std::ofstream("/proc/self/clear_refs") << "5";  // Resets VmHWM.
  const double before = status_bytes("VmRSS:");
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(read(path));
  const auto size = static_cast<double>(std::filesystem::file_size(path));
  state.counters["MB"] =
      benchmark::Counter(size / 1e6, benchmark::Counter::kIsIterationInvariantRate);
  state.counters["peak_memory_MB"] = (status_bytes("VmHWM:") - before) / 1e6;
}

void read_record(benchmark::State& state) {
  measure(state, [](const auto& path) { return read_record_file(path); });
}

void getline_and_stod(benchmark::State& state) {
  measure(state, [](const auto& path) {
    std::vector<std::vector<double>> columns(5);
    std::ifstream file(path);
    std::string line;
    std::string cell;
    std::getline(file, line);
    while (std::getline(file, line)) {
      std::istringstream cells(line);
      for (auto& column : columns) {
        std::getline(cells, cell, ',');
        column.push_back(std::stod(cell));
      }
    }
    return columns;
  });
}

BENCHMARK(read_record)->ArgName("hours")->Arg(1)->Arg(10)->Unit(benchmark::kMillisecond);
BENCHMARK(getline_and_stod)->ArgName("hours")->Arg(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::ingest
