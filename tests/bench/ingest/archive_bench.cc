// The archive under 1,000 buildings of 12 channels at 200 Hz, fed in real time. "cores" is the CPU
// time of the whole process over the sample time. Run one case at a time for a true peak_MB.
#include <benchmark/benchmark.h>
#include <sys/resource.h>

#include <atomic>
#include <cmath>
#include <ctime>
#include <random>
#include <thread>

#include "base/disk_file.h"
#include "ingest/archive/archive.h"
#include "ingest/miniseed/encode.h"
#include "tests/support/files.h"
#include "tests/support/sample_blocks.h"

namespace plumbline::ingest {
namespace {

constexpr int kBuildings = 1000;
constexpr int kChannels = 12;
constexpr int kRateHz = 200;

// Noise of 30 counts, each times `scale`.
class Noise {
 public:
  explicit Noise(double scale) {
    std::normal_distribution<double> noise(0, 30);
    for (double& value : pool_) value = scale * std::round(noise(random_));
  }

  std::vector<SampleBlock> packet(int first, int count) {
    std::vector<SampleBlock> blocks;
    for (int channel = 0; channel < kChannels; ++channel) {
      const auto from = pool_.begin() + random_() % (pool_.size() - count);
      blocks.push_back({"CE.A." + std::to_string(10 + channel) + ".HNE",
                        tests::kNewYear2026Ns + first * (kSecondNs / kRateHz),
                        kRateHz,
                        {from, from + count}});
    }
    return blocks;
  }

 private:
  std::mt19937 random_{1};
  std::vector<double> pool_ = std::vector<double>(1 << 16);
};

double cpu_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

void archive(benchmark::State& state, int packet_samples, double scale) {
  constexpr int kSeconds = 120;
  const tests::ScratchFolder folder;
  Noise noise(scale);
  std::atomic<int> refused = 0;
  for (auto _ : state) {
    const double cpu_before = cpu_seconds();
    Archive archive(folder.path());
    const auto start = std::chrono::steady_clock::now();
    for (int first = 0; first < kSeconds * kRateHz; first += packet_samples) {
      for (int building = 0; building < kBuildings; ++building) {
        const double due_s = (first + 1.0 * packet_samples * building / kBuildings) / kRateHz;
        if (building % 10 == 0)
          std::this_thread::sleep_until(start + std::chrono::duration<double>(due_s));
        archive.append(std::to_string(building), noise.packet(first, packet_samples),
                       [&](const auto& failure) { refused += failure.has_value(); });
      }
    }
    archive.flush();
    state.counters["cores"] = (cpu_seconds() - cpu_before) / kSeconds;
  }
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_MB"] = static_cast<double>(usage.ru_maxrss) / 1000;
  state.counters["refused"] = refused.load();
  double bytes = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder.path())) {
    if (entry.is_regular_file()) bytes += static_cast<double>(entry.file_size());
  }
  state.counters["bytes_a_sample"] = bytes / kBuildings / kChannels / kRateHz / kSeconds;
  const double cpu_before = cpu_seconds();
  const Archive restarted(folder.path());
  state.counters["restart_cpu_s"] = cpu_seconds() - cpu_before;
}

// The baseline: each block goes straight to its channel's file, and is synced. A tenth of the
// buildings are run, and the cost is multiplied up.
void sync_each_file(benchmark::State& state) {
  constexpr int kSeconds = 3;
  constexpr int kShare = 10;
  const tests::ScratchFolder folder;
  Noise noise(1);
  for (auto _ : state) {
    const double cpu_before = cpu_seconds();
    for (int packet = 0; packet < kSeconds * kBuildings / kShare; ++packet) {
      for (const SampleBlock& block : noise.packet(packet, kRateHz)) {
        const std::string name = std::to_string(packet / kSeconds) + block.channel;
        DiskFile file(folder.path() / name, DiskFile::Access::kWrite);
        file.append(file.size_bytes(), encode_miniseed({&block, 1}));
        file.sync();
      }
    }
    state.counters["cores"] = (cpu_seconds() - cpu_before) / kSeconds * kShare;
  }
}

BENCHMARK_CAPTURE(archive, counts_1000ms, 200, 1)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(archive, counts_100ms, 20, 1)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK_CAPTURE(archive, doubles_1000ms, 200, 1e-5)->Iterations(1)->Unit(benchmark::kSecond);
BENCHMARK(sync_each_file)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace
}  // namespace plumbline::ingest
