// Whole 512-byte Steim 2 records, by us and by libmseed, for an hour of samples and for ten.
#include <benchmark/benchmark.h>
#include <libmseed.h>

#include <cmath>
#include <random>

#include "ingest/miniseed/decode.h"
#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

// Noise of 30 counts, with shaking of 100,000 that comes and goes.
SampleBlock shaking(std::int64_t count) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0, 30);
  SampleBlock block{"CE.A..HNE", 0, 200};
  for (std::int64_t i = 0; i < count; ++i) {
    const double envelope = std::pow(std::sin(i / 4000.0), 8);
    block.values.push_back(std::round(noise(random) + 1e5 * envelope * std::sin(i / 16.0)));
  }
  return block;
}

void encode(benchmark::State& state) {
  const SampleBlock block = shaking(state.range());
  for (auto _ : state) benchmark::DoNotOptimize(encode_miniseed({&block, 1}));
  state.SetItemsProcessed(state.iterations() * state.range());
}

void encode_with_libmseed(benchmark::State& state) {
  const SampleBlock block = shaking(state.range());
  for (auto _ : state) {
    std::vector<std::int32_t> samples(block.values.begin(), block.values.end());
    MSRecord* record = msr_init(nullptr);
    record->samprate = block.sample_rate_hz;
    record->reclen = kEncodedRecordBytes;
    record->encoding = DE_STEIM2;
    record->datasamples = samples.data();
    record->numsamples = std::ssize(samples);
    record->sampletype = 'i';
    std::string bytes;
    const auto keep = [](char* data, int size, void* to) {
      static_cast<std::string*>(to)->append(data, size);
    };
    msr_pack(record, keep, &bytes, nullptr, 1, 0);
    record->datasamples = nullptr;
    msr_free(&record);
  }
  state.SetItemsProcessed(state.iterations() * state.range());
}

void decode(benchmark::State& state) {
  const SampleBlock block = shaking(state.range());
  const std::string bytes = encode_miniseed({&block, 1});
  for (auto _ : state) {
    for (std::size_t at = 0; at < bytes.size(); at += kEncodedRecordBytes) {
      benchmark::DoNotOptimize(decode_miniseed(std::string_view(bytes).substr(at)));
    }
  }
  state.SetItemsProcessed(state.iterations() * state.range());
}

void decode_with_libmseed(benchmark::State& state) {
  const SampleBlock block = shaking(state.range());
  std::string bytes = encode_miniseed({&block, 1});
  MSRecord* record = nullptr;
  for (auto _ : state) {
    for (std::size_t at = 0; at < bytes.size(); at += kEncodedRecordBytes) {
      msr_unpack(&bytes[at], kEncodedRecordBytes, &record, 1, 0);
      const auto* samples = static_cast<std::int32_t*>(record->datasamples);
      benchmark::DoNotOptimize(std::vector<double>(samples, samples + record->numsamples));
    }
  }
  msr_free(&record);
  state.SetItemsProcessed(state.iterations() * state.range());
}

constexpr std::int64_t kHour = 3600 * 200;
BENCHMARK(decode)->Arg(kHour)->Arg(10 * kHour)->Unit(benchmark::kMillisecond);
BENCHMARK(decode_with_libmseed)->Arg(kHour)->Unit(benchmark::kMillisecond);
BENCHMARK(encode)->Arg(kHour)->Arg(10 * kHour)->Unit(benchmark::kMillisecond);
BENCHMARK(encode_with_libmseed)->Arg(kHour)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace plumbline::ingest
