// The real server under load from this program's own generator, on the same machine:
//
//   load_bench shaking BUILDINGS   all shake at once; latency from a packet to its alert
//   load_bench rest BUILDINGS      none shakes; the server's CPU and memory
//   load_bench restart BUILDINGS   none shakes; from kill -9 until each is monitored again
//
// Each building has ten stories and 12 channels of whole counts at 200 Hz. One building is the
// baseline.

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <deque>
#include <fstream>
#include <map>
#include <thread>

#include "base/wall_clock.h"
#include "plumbline/v1/alert.pb.h"
#include "proto/messages.h"
#include "server/assess/fast_path.h"
#include "server/assess/record_analysis.h"
#include "server/cli/sample_sender.h"
#include "server/simulation/simulated_record.h"
#include "tests/support/server.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;
using Packet = std::vector<ingest::SampleBlock>;

constexpr int kDistinctRecords = 8;

double seconds(Clock::duration span) {
  return std::chrono::duration<double>(span).count();
}

std::string building_text(int index) {
  std::string text = fmt::format(R"(id = "b{}"
story_heights_m = [4, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5, 3.5]
axis.x.period_s = 1.1
axis.y.period_s = 1.0
)",
                                 index);
  for (const int level : {0, 2, 4, 6, 8, 10}) {
    for (const char axis : {'x', 'y'}) {
      text += fmt::format(
          "[[sensor]]\nchannel = \"L{0}{1}\"\nlevel = {0}\naxis = \"{1}\"\n"
          "gain_counts_per_m_per_s2 = 4e5\n",
          level, axis);
    }
  }
  return text;
}

std::vector<Packet> simulate_packets(const estimators::SimulationOptions& options, TimeNs start_ns,
                                     double packet_s) {
  BuildingFile digitizer = parse_building_file(building_text(0), "b");
  digitizer.drift.sample_rate_hz = digitizer.conditioning.sample_rate_hz = options.sample_rate_hz;
  Packet blocks = simulate_record(digitizer, options, start_ns).blocks;
  for (ingest::SampleBlock& block : blocks) {
    for (double& value : block.values) value = std::round(value);
  }
  std::vector<Packet> packets;
  for_each_packet(blocks, to_ns(packet_s), [&](const Packet& packet) {
    packets.push_back(packet);
    return true;
  });
  return packets;
}

// For each sample time at which a building's fast path judges it, the packet that brings that
// about.
struct Causes : FastPathObserver {
  Causes(int building, const std::vector<Packet>& packets) {
    FastPath path(std::make_shared<BuildingFile>(parse_building_file(building_text(building), "b")),
                  {}, *this);
    for (; pushed < packets.size(); ++pushed) path.push(packets[pushed]);
  }

  void on_event_end(const v1::Event&) override {}
  void on_estimate(const v1::Event& event, const estimators::BuildingEstimate&,
                   std::span<const double>) override {
    packet[{to_time_ns(event.assessment().end_time()), event.assessment().verdict()}] = pushed;
  }

  std::size_t pushed = 0;
  std::map<std::pair<TimeNs, v1::Verdict>, std::size_t> packet;
};

struct Usage {
  double cpu_s = 0;
  double peak_mb = 0;
};

Usage usage_of(pid_t process) {
  constexpr int kFieldsBeforeUserTime = 13;
  std::ifstream stat(fmt::format("/proc/{}/stat", process));
  std::string word;
  for (int i = 0; i < kFieldsBeforeUserTime; ++i) stat >> word;
  double user = 0;
  double system = 0;
  stat >> user >> system;
  Usage usage = {(user + system) / static_cast<double>(sysconf(_SC_CLK_TCK))};
  std::ifstream status(fmt::format("/proc/{}/status", process));
  while (status >> word && word != "VmHWM:") {
  }
  status >> usage.peak_mb;
  usage.peak_mb /= 1024;
  return usage;
}

class Load {
 public:
  Load(int buildings, bool shaking, double tail_s)
      : buildings_(buildings), packet_s_(shaking ? 0.25 : 1) {
    const TimeNs start_ns = wall_clock_ns() / kSecondNs * kSecondNs;
    for (std::uint64_t seed = 1; seed <= kDistinctRecords; ++seed) {
      records_.push_back(simulate_packets(
          estimators::SimulationOptions{
              .seed = seed, .sample_rate_hz = 200, .pga_g = shaking ? 0.6 : 0, .tail_s = tail_s},
          start_ns, packet_s_));
    }
    for (int i = 0; i < buildings; ++i) folder_.write(fmt::format("{}.toml", i), building_text(i));
    server_.emplace(
        std::vector<std::string>{"--building", folder_.path(), "--webhook", receiver_.url()});
    connect();
  }

  void connect() {
    senders_.clear();
    clients_.clear();
    for (int i = 0; i < buildings_; ++i) {
      constexpr int kStreamsOnAConnection = 50;
      if (i % kStreamsOnAConnection == 0) {
        clients_.emplace_back(ServerArguments{.address = server_->grpc()});
      }
      senders_.emplace_back(clients_.back(), fmt::format("b{}", i), std::chrono::seconds(30));
    }
  }

  // In real time, with the buildings' packets spread evenly over each packet's length.
  void stream() {
    const std::size_t count = records_[0].size();
    const Clock::time_point began = Clock::now();
    const Usage before = usage_of(server_->id());
    double worst_delay_s = 0;
    due_.assign(buildings_, {});
    for (std::size_t packet = 0; packet < count; ++packet) {
      for (int i = 0; i < buildings_; ++i) {
        const double due_s = (static_cast<double>(packet) + 1.0 * i / buildings_) * packet_s_;
        due_[i].push_back(began + std::chrono::nanoseconds(to_ns(due_s)));
        std::this_thread::sleep_until(due_[i].back());
        worst_delay_s = std::max(worst_delay_s, seconds(Clock::now() - due_[i].back()));
        senders_[i].send(records_[i % kDistinctRecords][packet]);
      }
    }
    fmt::print("generator at most {:.0f} ms behind; server: {:.2f} cores, peak memory {:.0f} MB\n",
               1000 * worst_delay_s,
               (usage_of(server_->id()).cpu_s - before.cpu_s) / seconds(Clock::now() - began),
               usage_of(server_->id()).peak_mb);
  }

  // Flat out, to give a restart the most that it replays: just short of a third checkpoint.
  void restart() {
    constexpr std::size_t kSeconds = 179;
    const auto send_to_all = [&](std::size_t packet) {
      for (int i = 0; i < buildings_; ++i)
        senders_[i].send(records_[i % kDistinctRecords].at(packet));
    };
    for (std::size_t packet = 0; packet < kSeconds; ++packet) send_to_all(packet);
    for (SampleSender& sender : senders_) sender.drain();
    server_->stop(SIGKILL);
    const Clock::time_point killed = Clock::now();
    server_->start();
    connect();
    send_to_all(kSeconds);
    for (SampleSender& sender : senders_) sender.drain();
    fmt::print("every building took a new packet {:.1f} s after the kill\n",
               seconds(Clock::now() - killed));
  }

  void end_records() {
    std::uint64_t samples = 0;
    std::uint64_t late = 0;
    for (SampleSender& sender : senders_) sender.send({}, true);
    for (SampleSender& sender : senders_) {
      sender.drain();
      samples += sender.totals().samples;
      late += sender.totals().late_samples;
    }
    ended_ = Clock::now();
    fmt::print("{} buildings: {} samples acknowledged, {} late\n", buildings_, samples, late);
  }

  // Latency runs from when the packet was due, so a generator that is held up counts against us.
  void report_alerts() {
    const auto finished = [&] {
      const std::string log = server_->log();
      int count = 0;
      for (std::size_t at = 0; (at = log.find(": final verdict", at + 1)) != std::string::npos;) {
        ++count;
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(200));
      return count >= buildings_;
    };
    const bool done = tests::eventually(finished, std::chrono::seconds(900));
    fmt::print("final passes {} {:.1f} s after the last sample; peak memory {:.0f} MB\n",
               done ? "were done" : "were NOT done", seconds(Clock::now() - ended_),
               usage_of(server_->id()).peak_mb);
    std::vector<double> latencies_ms;
    int from_deep_path = 0;
    for (const tests::WebhookRequest& request : receiver_.requests()) {
      v1::Alert alert;
      from_json(request.body, alert);
      if (alert.kind() != v1::ALERT_KIND_DRIFT || alert.final_estimate()) continue;
      const int i = std::stoi(alert.building().substr(1));
      const auto cause = Causes(i, records_[i % kDistinctRecords]).packet;
      const auto found = cause.find({to_time_ns(alert.time()), alert.drift().verdict()});
      if (found == cause.end()) {
        ++from_deep_path;
      } else {
        latencies_ms.push_back(1000 * seconds(request.arrival - due_[i][found->second]));
      }
    }
    if (latencies_ms.empty()) throw std::runtime_error("no alert arrived");
    std::ranges::sort(latencies_ms);
    const auto at = [&](double share) {
      return latencies_ms[std::ceil(share * static_cast<double>(latencies_ms.size())) - 1];
    };
    fmt::print(
        "{} alerts from the fast path ({} more from the deep path), packet to webhook: "
        "median {:.1f} ms, p99 {:.1f} ms, worst {:.1f} ms\n",
        latencies_ms.size(), from_deep_path, at(0.5), at(0.99), at(1));
  }

 private:
  int buildings_;
  double packet_s_;
  std::deque<std::vector<Packet>> records_;
  tests::ScratchFolder folder_;
  tests::WebhookReceiver receiver_;
  std::optional<tests::RunningServer> server_;
  std::deque<Client> clients_;
  std::deque<SampleSender> senders_;
  std::vector<std::vector<Clock::time_point>> due_;
  Clock::time_point ended_;
};

}  // namespace
}  // namespace plumbline::server

int main(int count, char** arguments) {
  if (count != 3) {
    fmt::print(stderr, "usage: load_bench shaking|rest|restart BUILDINGS\n");
    return 2;
  }
  const std::string_view mode = arguments[1];
  const bool shaking = mode == "shaking";
  const double tail_s = shaking ? 10 : mode == "rest" ? 45 : 155;
  plumbline::server::Load load(std::stoi(arguments[2]), shaking, tail_s);
  if (mode == "restart") {
    load.restart();
    return 0;
  }
  load.stream();
  load.end_records();
  if (shaking) load.report_alerts();
}
