#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "base/time_window.h"
#include "ingest/archive/coverage.h"

namespace plumbline::ingest {

// Some of one channel's samples in one layer of the archive, by the digitizer's times.
struct SampleSpan {
  std::string channel;
  int layer = 0;
  TimeWindow window;
};

// A set of one building's samples. Gaps and leftovers as short as the jitter of time stamps are
// ignored.
class SampleSpans {
 public:
  // A channel's oldest gaps are closed once a layer of it has more windows than this.
  explicit SampleSpans(std::size_t most_windows) : most_windows_(most_windows) {}
  SampleSpans() = default;

  void add(const std::string& channel, int layer, TimeWindow window);
  void add(const SampleSpan& span) { add(span.channel, span.layer, span.window); }
  void add(const SampleSpans& other);
  void remove(const SampleSpan& span);
  void remove(const SampleSpans& other);

  bool empty() const { return channels_.empty(); }
  // By channel, then by layer, then in time order.
  std::vector<SampleSpan> all() const;
  SampleSpans within(int layer, TimeWindow window) const;
  // The times for which some channel has samples, in one layer or in any.
  Coverage times(int layer) const;
  Coverage times() const;
  int layer_count() const;

 private:
  std::size_t most_windows_ = 8192;
  std::map<std::string, std::vector<Coverage>> channels_;
};

// Closes the oldest gaps until at most `most_windows` are left, so that no time is forgotten.
void close_oldest_gaps(Coverage& coverage, std::size_t most_windows);

}  // namespace plumbline::ingest
