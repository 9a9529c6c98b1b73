#include "ingest/archive/sample_spans.h"

#include <algorithm>

namespace plumbline::ingest {
namespace {

constexpr TimeNs kJitterNs = kSecondNs / 40;  // Half a period at 20 Hz, the slowest frame rate.

void add_all(const Coverage& from, Coverage& to) {
  for (const TimeWindow window : from.windows()) to.add(window, kJitterNs);
}

}  // namespace

void close_oldest_gaps(Coverage& coverage, std::size_t most_windows) {
  const std::vector<TimeWindow>& windows = coverage.windows();
  if (windows.size() <= most_windows) return;
  coverage.add({windows.front().from_ns, windows[windows.size() - most_windows].to_ns}, 0);
}

void SampleSpans::add(const std::string& channel, int layer, TimeWindow window) {
  if (window.from_ns >= window.to_ns) return;
  std::vector<Coverage>& layers = channels_[channel];
  if (layer >= std::ssize(layers)) layers.resize(layer + 1);
  layers[layer].add(window, kJitterNs);
  close_oldest_gaps(layers[layer], most_windows_);
}

void SampleSpans::add(const SampleSpans& other) {
  for (const SampleSpan& span : other.all()) add(span);
}

void SampleSpans::remove(const SampleSpan& span) {
  const auto channel = channels_.find(span.channel);
  if (channel == channels_.end() || span.layer >= std::ssize(channel->second)) return;
  std::vector<Coverage>& layers = channel->second;
  layers[span.layer].remove({span.window.from_ns - kJitterNs, span.window.to_ns + kJitterNs});
  while (!layers.empty() && layers.back().windows().empty()) layers.pop_back();
  if (layers.empty()) channels_.erase(channel);
}

void SampleSpans::remove(const SampleSpans& other) {
  for (const SampleSpan& span : other.all()) remove(span);
}

std::vector<SampleSpan> SampleSpans::all() const {
  std::vector<SampleSpan> spans;
  for (const auto& [channel, layers] : channels_) {
    for (int layer = 0; layer < std::ssize(layers); ++layer) {
      for (const TimeWindow window : layers[layer].windows()) {
        spans.push_back({channel, layer, window});
      }
    }
  }
  return spans;
}

SampleSpans SampleSpans::within(int layer, TimeWindow window) const {
  SampleSpans part;
  for (const auto& [channel, layers] : channels_) {
    if (layer >= std::ssize(layers)) continue;
    for (const TimeWindow own : layers[layer].windows()) {
      part.add(channel, layer, intersection(own, window));
    }
  }
  return part;
}

Coverage SampleSpans::times(int layer) const {
  Coverage times;
  for (const auto& [channel, layers] : channels_) {
    if (layer < std::ssize(layers)) add_all(layers[layer], times);
  }
  return times;
}

Coverage SampleSpans::times() const {
  Coverage all;
  for (int layer = 0; layer < layer_count(); ++layer) add_all(times(layer), all);
  return all;
}

int SampleSpans::layer_count() const {
  std::size_t count = 0;
  for (const auto& [channel, layers] : channels_) count = std::max(count, layers.size());
  return static_cast<int>(count);
}

}  // namespace plumbline::ingest
