#include "ingest/sources/push_listeners.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <stdexcept>

#include "ingest/sources/ip_address.h"
#include "ingest/sources/record_limit.h"
#include "ingest/sources/shake_datagram.h"

namespace plumbline::ingest {
namespace {

std::string sender_address(const std::string& text) {
  if (const auto address = canonical_address(text)) return *address;
  throw std::runtime_error(fmt::format("the sender \"{}\" is not an IP address", text));
}

std::string listening_host(const ListenerSettings& listen,
                           const std::vector<std::string>& senders) {
  if (listen.host == "localhost") return "127.0.0.1";
  if (!listen.host.empty()) return listen.host;
  const bool v6 = std::ranges::any_of(
      senders, [](const std::string& sender) { return sender.find(':') != std::string::npos; });
  if (std::ranges::all_of(senders, is_loopback)) return v6 ? "::1" : "127.0.0.1";
  return v6 ? "::" : "0.0.0.0";
}

void refuse_stranger(SourceOutlet& outlet, const std::string& sender) {
  outlet.drop("unknown_sender", sender + " is not among the senders allowed");
}

StreamHandlers miniseed_stream(SourceOutlet& outlet, std::function<void()> gone) {
  const auto splitter = std::make_shared<MiniseedSplitter>(kLargestStreamedRecordBytes);
  const auto received = [splitter, &outlet](std::string_view bytes) {
    splitter->feed(bytes);
    for (MiniseedRecord record = splitter->next(); record.outcome != DecodeOutcome::kNeedMore;
         record = splitter->next()) {
      outlet.add(std::move(record));
    }
    outlet.deliver();
  };
  const auto closed = [splitter, &outlet, gone = std::move(gone)](const std::string&) {
    if (splitter->unread_bytes() > 0) outlet.drop("damaged", "a connection ended in mid-record");
    gone();
  };
  return {.received = received, .closed = closed};
}

class ShakeUnit {
 public:
  explicit ShakeUnit(ShakeSender sender) : sender_(std::move(sender)) {}

  void take(std::string_view datagram, SourceOutlet& outlet) {
    constexpr std::size_t kMostChannels = 16;  // A unit has four at most.
    // A lost datagram leaves a gap now and then. Only a wrong rate leaves this many in a row.
    constexpr int kMostMissedBeats = 12;
    std::optional<SampleBlock> block = parse_shake_datagram(datagram);
    if (!block) return outlet.drop("not_samples", sender_.address + " sent other than samples");
    if (beats_.size() == kMostChannels && !beats_.contains(block->channel)) beats_.clear();
    Beat& beat = beats_[block->channel];
    block->sample_rate_hz = sender_.sample_rate_hz;
    block->channel = fmt::format("{}.{}.{}.{}", sender_.network, sender_.station, sender_.location,
                                 block->channel);
    const double step_s = to_seconds(block->start_ns - beat.start_ns);
    const double seen_hz = step_s == 0 ? 0 : static_cast<double>(beat.count) / step_s;
    const bool on_beat = std::abs(seen_hz / sender_.sample_rate_hz - 1) < 0.1;
    beat = {block->start_ns, block->values.size(),
            on_beat ? 0 : std::min(beat.missed, kMostMissedBeats) + 1};
    if (beat.missed > kMostMissedBeats) {
      return outlet.drop("wrong_rate",
                         fmt::format("{} runs at about {:.0f} Hz, but its sample_rate_hz is {}",
                                     block->channel, seen_hz, sender_.sample_rate_hz));
    }
    outlet.add(std::move(*block));
    outlet.deliver();
  }

 private:
  struct Beat {
    TimeNs start_ns = 0;
    std::size_t count = 0;
    int missed = 0;
  };

  ShakeSender sender_;
  std::map<std::string, Beat> beats_;
};

}  // namespace

void listen_for_miniseed(Network& network, const MiniseedTcpSettings& settings,
                         SourceOutlet& outlet) {
  constexpr int kMostConnectionsOfSender = 256;
  std::vector<std::string> senders;
  std::ranges::transform(settings.senders, std::back_inserter(senders), sender_address);
  const auto open = std::make_shared<std::map<std::string, int>>();
  const auto accept = [senders, open,
                       &outlet](const std::string& sender) -> std::optional<StreamHandlers> {
    if (senders.empty() ? !is_loopback(sender) : std::ranges::count(senders, sender) == 0) {
      refuse_stranger(outlet, sender);
      return std::nullopt;
    }
    if ((*open)[sender] == kMostConnectionsOfSender) {
      outlet.drop("too_many_connections", sender + " has too many connections open");
      return std::nullopt;
    }
    ++(*open)[sender];
    outlet.count_connection();
    return miniseed_stream(outlet, [open, sender] { --(*open)[sender]; });
  };
  const std::string host = listening_host(settings.listen, senders);
  outlet.set_address(host_and_port(host, network.listen_tcp(host, settings.listen.port, accept)));
}

void listen_for_shakes(Network& network, const RaspberryShakeSettings& settings,
                       SourceOutlet& outlet) {
  std::map<std::string, ShakeUnit> units;
  std::vector<std::string> senders;
  for (const ShakeSender& sender : settings.senders) {
    units.emplace(senders.emplace_back(sender_address(sender.address)), sender);
  }
  const auto received = [units, &outlet](const std::string& sender,
                                         std::string_view bytes) mutable {
    const auto unit = units.find(sender);
    unit == units.end() ? refuse_stranger(outlet, sender) : unit->second.take(bytes, outlet);
  };
  const std::string host = listening_host(settings.listen, senders);
  outlet.set_address(host_and_port(host, network.listen_udp(host, settings.listen.port, received)));
}

}  // namespace plumbline::ingest
