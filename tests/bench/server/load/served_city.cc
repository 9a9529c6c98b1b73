#include "tests/bench/server/load/served_city.h"

#include <fmt/core.h>

#include <cmath>
#include <csignal>
#include <sstream>

#include "base/time_window.h"
#include "base/wall_clock.h"
#include "ingest/archive/archive.h"
#include "server/data_folder/data_folder.h"
#include "tests/support/http.h"

namespace plumbline::bench {
namespace {

// Over all its labels.
double sum_of_metric(const std::string& metrics, const std::string& name) {
  double sum = 0;
  std::istringstream lines(metrics);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(name)) sum += std::stod(line.substr(line.rfind(' ')));
  }
  return sum;
}

double samples_in(const City& city, std::size_t packets) {
  return static_cast<double>(packets) * city.packet_s() * City::kRateHz * City::kChannels *
         city.buildings();
}

}  // namespace

ServedCity::ServedCity(City& served, double past_s, const std::string& settings) : city(served) {
  for (int i = 0; i < city.buildings(); ++i) {
    folder.write(City::id(i) + ".toml", city.file_text(i));
  }
  std::string text = settings + "\n";
  if (city.has_seed_names()) {
    text += fmt::format("[[seedlink]]\nserver = \"127.0.0.1:{}\"\n", seedlink.emplace().port());
  }
  server.emplace(std::vector<std::string>{"--building", folder.path(), "--webhook", webhook.url(),
                                          "--config", folder.write("server.conf", text)});
  served.start_at(wall_clock_ns() - to_ns(past_s));
  if (seedlink) {
    seedlink->encode(city);
  } else {
    grpc.emplace(city, server->grpc());
  }
  sender().connect();
}

void ServedCity::count_judged(std::size_t packets) {
  if (grpc) grpc->await_acknowledgements();
  // SeedLink acknowledges nothing, so the server's own count tells when all has arrived.
  std::string metrics;
  const auto missing = [&] {
    return samples_in(city, packets) - sum_of_metric(metrics, "plumbline_channel_samples_total");
  };
  tests::eventually(
      [&] {
        metrics = tests::http(server->http(), "GET /metrics").body;
        return missing() <= 0;
      },
      std::chrono::seconds(10));
  fmt::print("samples that missed the fast path: {:.0f}\n",
             missing() + sum_of_metric(metrics, "plumbline_channel_dropped_samples_total"));
}

void ServedCity::count_archived(std::size_t packets) {
  if (grpc) grpc->await_acknowledgements();
  server->stop(SIGTERM);
  const ingest::Archive archive(server::DataLayout{server->data_dir()}.archive());
  double missing = samples_in(city, packets);
  for (int i = 0; i < city.buildings(); ++i) {
    for (const auto& [channel, coverage] : archive.coverage(City::id(i))) {
      for (const TimeWindow window : coverage.windows()) {
        missing -= std::round(length_s(window) * City::kRateHz);
      }
    }
  }
  fmt::print("samples not in the archive: {:.0f} of {:.0f}\n", missing, samples_in(city, packets));
}

}  // namespace plumbline::bench
