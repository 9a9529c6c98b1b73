#include "base/metrics.h"

#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <list>
#include <mutex>

namespace plumbline::inline base {
namespace {

prometheus::Registry& histograms() {
  static prometheus::Registry registry;
  return registry;
}

// The lock is held throughout a scrape, so that a source is never called after its removal.
struct Sources {
  std::mutex mutex;
  std::list<std::function<void(MetricSink&)>> list;
};

Sources& sources() {
  static Sources instance;
  return instance;
}

class Readings final : public MetricSink {
 public:
  void gauge(const std::string& name, const std::string& help, const MetricLabels& labels,
             double value) override {
    add(name, help, prometheus::MetricType::Gauge, labels).gauge.value = value;
  }
  void counter(const std::string& name, const std::string& help, const MetricLabels& labels,
               double total) override {
    add(name, help, prometheus::MetricType::Counter, labels).counter.value = total;
  }

  std::map<std::string, prometheus::MetricFamily> families;

 private:
  prometheus::ClientMetric& add(const std::string& name, const std::string& help,
                                prometheus::MetricType type, const MetricLabels& labels) {
    prometheus::MetricFamily& family = families[name];
    if (family.name.empty()) family = {.name = name, .help = help, .type = type};
    prometheus::ClientMetric& metric = family.metric.emplace_back();
    for (const auto& [label, value] : labels) metric.label.push_back({label, value});
    return metric;
  }
};

}  // namespace

std::function<void(double)> latency_histogram(const std::string& name, const std::string& help,
                                              const MetricLabels& labels) {
  static const prometheus::Histogram::BucketBoundaries bounds_s = {
      0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05,
      0.1,    0.25,    0.5,    1,     2.5,    5,     10,   30,    120};
  prometheus::Histogram& histogram = prometheus::BuildHistogram()
                                         .Name(name)
                                         .Help(help)
                                         .Register(histograms())
                                         .Add(labels, bounds_s);
  return [&histogram](double seconds) { histogram.Observe(seconds); };
}

std::shared_ptr<void> add_metric_source(std::function<void(MetricSink&)> collect) {
  const std::lock_guard lock(sources().mutex);
  const auto place = sources().list.insert(sources().list.end(), std::move(collect));
  return {&*place, [place](void*) {
            const std::lock_guard removal(sources().mutex);
            sources().list.erase(place);
          }};
}

std::string scrape_metrics() {
  Readings readings;
  {
    const std::lock_guard lock(sources().mutex);
    for (const auto& collect : sources().list) collect(readings);
  }
  std::vector<prometheus::MetricFamily> families = histograms().Collect();
  for (auto& [name, family] : readings.families) families.push_back(std::move(family));
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace plumbline::inline base
