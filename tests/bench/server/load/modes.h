#pragma once

// Each prints its figures. load_bench.cc says what they are.
namespace plumbline::bench {

enum class Ending {
  kAfterAlerts,
  kEndOfRecord,
  kStreamOn,  // The events end by themselves, and the samples never stop.
};

void measure_shaking(int buildings, bool over_seedlink, Ending ending);
void measure_rest(int buildings, bool over_seedlink);
void measure_restart(int buildings);
void measure_shards(int buildings);
void measure_pair(int buildings);
void measure_listed(int buildings);

}  // namespace plumbline::bench
