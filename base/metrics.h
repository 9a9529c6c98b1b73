#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

// The figures behind /metrics. Names follow Prometheus's conventions and start with "plumbline_".

namespace plumbline::inline base {

using MetricLabels = std::map<std::string, std::string>;

// Returns a function that records one duration in seconds. Make it once; calling it is cheap.
std::function<void(double)> latency_histogram(const std::string& name, const std::string& help,
                                              const MetricLabels& labels);

// Takes readings while a scrape is answered.
class MetricSink {
 public:
  virtual ~MetricSink() = default;
  virtual void gauge(const std::string& name, const std::string& help, const MetricLabels& labels,
                     double value) = 0;
  virtual void counter(const std::string& name, const std::string& help, const MetricLabels& labels,
                       double total) = 0;
};

// Calls `collect` at each scrape, until the result is destroyed.
[[nodiscard]] std::shared_ptr<void> add_metric_source(std::function<void(MetricSink&)> collect);

// Every figure now, in Prometheus's text format.
std::string scrape_metrics();

}  // namespace plumbline::inline base
