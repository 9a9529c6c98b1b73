#include <deque>
#include <iostream>
#include <sstream>
#include <thread>

#include "base/log.h"
#include "base/wall_clock.h"
#include "plumbline/v1/monitor_service.pb.h"
#include "proto/messages.h"
#include "server/assess/record_analysis.h"
#include "server/cli/progress_bar.h"
#include "server/cli/records.h"
#include "server/cli/sample_sender.h"

namespace plumbline::server {
namespace {

struct Arguments {
  RecordArguments input;
  ServerArguments server;
  double speed = 1;
  std::string start;
  double packet_s = 0.1;
  double patience_s = 30;
  bool json = false;
};

// A client for each address in --server's list.
std::deque<Client> connect_to_each(ServerArguments server) {
  std::deque<Client> clients;
  std::istringstream list(server.address + ',');
  while (std::getline(list, server.address, ',')) clients.emplace_back(server);
  return clients;
}

// The end of the newest sample that the server has of the building, where it lets us know. The
// first node that answers is moved to the front.
std::optional<TimeNs> newest_sample_ns(std::vector<const Client*>& nodes,
                                       const std::string& building) {
  v1::GetStateRequest request;
  request.set_building(building);
  v1::BuildingState state;
  for (std::size_t others = nodes.size() - 1;; --others) {
    try {
      nodes.front()->call("plumbline.v1.MonitorService.GetState", request, state,
                          others > 0 ? SampleSender::kNodeSilenceLimit : std::chrono::seconds(30));
      break;
    } catch (const ServerUnreachable&) {
      if (others == 0) throw;
    } catch (const ApiError& error) {
      if (error.code() == ErrorCode::kPermissionDenied) break;
      if (error.code() != ErrorCode::kUnavailable || others == 0) throw;
    }
    std::ranges::rotate(nodes, nodes.begin() + 1);
  }
  if (!state.has_last_sample_time()) return std::nullopt;
  return to_time_ns(state.last_sample_time());
}

TimeNs choose_start(const Arguments& arguments, const BuildingRecord& record,
                    std::vector<const Client*>& nodes) {
  if (arguments.start == "recorded") {
    if (!record.dated) throw std::invalid_argument("--start recorded needs a record with dates");
    return extent_of(record.blocks).from_ns;
  }
  if (!arguments.start.empty() && arguments.start != "now") {
    if (const auto time = parse_time(arguments.start)) return *time;
    throw std::invalid_argument(fmt::format(
        R"(--start "{}" is not a time; give one like 2026-03-01T04:05:06Z, "now" or "recorded")",
        arguments.start));
  }
  // The detector's spans lie on this grid, so the server then finds just what analyze does.
  constexpr TimeNs kGridNs = 5 * kSecondNs;
  const TimeNs newest_ns = newest_sample_ns(nodes, record.building.id).value_or(0);
  return std::max(wall_clock_ns(), newest_ns + kGridNs) / kGridNs * kGridNs;
}

void report(const Arguments& arguments, const std::string& building, TimeNs start_ns,
            const SampleSender::Totals& totals) {
  if (totals.late_samples > 0) {
    log_warning(
        "{} samples were older than the building's live stream: archived, but not "
        "monitored live; the server searches them for events afterwards",
        totals.late_samples);
  }
  if (arguments.json) {
    v1::ReplaySummary summary;
    summary.set_building(building);
    *summary.mutable_start_time() = to_timestamp(start_ns);
    summary.set_samples(totals.samples);
    summary.set_repeated_samples(totals.repeated_samples);
    summary.set_late_samples(totals.late_samples);
    std::cout << to_json(summary);
    return;
  }
  std::cout << fmt::format("{}: {} samples from {} acknowledged", building, totals.samples,
                           format_time(start_ns));
  if (totals.repeated_samples > 0) {
    std::cout << fmt::format("; the server already held {}", totals.repeated_samples);
  }
  std::cout << '\n';
}

void run(const Arguments& arguments) {
  if (!std::isfinite(arguments.speed) || arguments.speed < 0) {
    throw std::invalid_argument("--speed must be 0 (flat out) or more");
  }
  if (std::isnan(arguments.packet_s) || arguments.packet_s < 0.001 || arguments.packet_s > 5) {
    throw std::invalid_argument("--packet-s must be from 0.001 to 5");
  }
  BuildingRecord record = load_records(arguments.input);
  const std::deque<Client> clients = connect_to_each(arguments.server);
  std::vector<const Client*> nodes;
  nodes.reserve(clients.size());
  for (const Client& client : clients) nodes.push_back(&client);
  const TimeNs start_ns = choose_start(arguments, record, nodes);
  const TimeNs shift_ns = start_ns - extent_of(record.blocks).from_ns;
  for (ingest::SampleBlock& block : record.blocks) block.start_ns += shift_ns;

  SampleSender sender(nodes, record.building.id,
                      std::chrono::duration<double>(arguments.patience_s));
  const TimeWindow extent = extent_of(record.blocks);
  ProgressBar progress("Sending");
  const auto began = std::chrono::steady_clock::now();
  for_each_packet(record.blocks, to_ns(arguments.packet_s), [&](const auto& packet) {
    if (arguments.speed > 0) {
      const double due_s = to_seconds(extent_of(packet).to_ns - start_ns) / arguments.speed;
      std::this_thread::sleep_until(began + std::chrono::duration<double>(due_s));
    }
    sender.send(packet);
    progress.set_share(share_of(extent, extent_of(packet).to_ns));
    return true;
  });
  // Only once all else is stored, or samples that had to be sent again would begin a new stream.
  sender.drain();
  sender.send({}, true);
  sender.drain();
  progress.finish();
  report(arguments, record.building.id, start_ns, sender.totals());
}

}  // namespace

Command replay_command() {
  const auto arguments = std::make_shared<Arguments>();
  std::vector<Option> options = arguments->input.options();
  std::ranges::move(arguments->server.options(), std::back_inserter(options));
  std::ranges::find(options, "--server", &Option::name)->help +=
      "; or several nodes of a cluster, with commas between them, to try in turn";
  options.insert(
      options.end(),
      {{"--speed", &arguments->speed, "Times real time; 0 is flat out"},
       {"--start", &arguments->start,
        R"(The first sample's time: ISO 8601, "recorded", or by default "now", which also follows )"
        "what the server has"},
       {"--packet-s", &arguments->packet_s, "Seconds of samples in each packet"},
       {"--patience-s", &arguments->patience_s,
        "How long to try again when the link or the disk fails"},
       {"--json", &arguments->json, "Print the summary as JSON"}});
  return {.name = "replay",
          .summary = "Stream a record to a server, as its sensors would",
          .example = "plumbline replay hotel.toml record.csv --server 127.0.0.1:7470 --speed 0",
          .options = std::move(options),
          .run = [arguments] { run(*arguments); }};
}

}  // namespace plumbline::server
