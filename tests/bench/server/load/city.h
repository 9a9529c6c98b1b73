#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "ingest/samples/sample_block.h"

namespace plumbline::bench {

using Clock = std::chrono::steady_clock;
using Packet = std::vector<ingest::SampleBlock>;

inline double seconds(Clock::duration span) {
  return std::chrono::duration<double>(span).count();
}

// Buildings of ten stories, each with 12 channels of whole counts at 200 Hz. They share a few
// simulated records, so that many pass a limit in the same packet.
class City {
 public:
  static constexpr int kRecords = 8;
  static constexpr int kChannels = 12;
  static constexpr double kRateHz = 200;
  // The ground of a shaking city moves between these times.
  static constexpr double kShakingFromS = 10;
  static constexpr double kShakingToS = 30;

  struct Options {
    int buildings = 1;
    bool shaking = false;
    double length_s = 0;
    // Each building is then a station, as SeedLink needs. Otherwise all have the same channels.
    bool seed_names = false;
  };
  explicit City(const Options& options);

  // Moves every record to begin at this whole second.
  void start_at(TimeNs start_ns);

  int buildings() const { return options_.buildings; }
  bool has_seed_names() const { return options_.seed_names; }
  double packet_s() const { return options_.shaking ? 0.25 : 1; }
  std::size_t packets() const { return records_[0].size(); }
  std::size_t packet_at(double time_s) const { return time_s / packet_s(); }
  TimeNs start_ns() const { return records_[0][0][0].start_ns; }

  static std::string id(int building) { return "b" + std::to_string(building); }
  static std::string station(int building) { return "B" + std::to_string(building); }
  static int number_of(const std::string& id_or_station) {
    return std::stoi(id_or_station.substr(1));
  }
  static int record_of(int building) { return building % kRecords; }
  std::string file_text(int building) const;
  Packet packet(int building, std::size_t index) const;

 private:
  std::string channel(int building, int index) const;

  Options options_;
  std::vector<std::vector<Packet>> records_;
};

}  // namespace plumbline::bench
