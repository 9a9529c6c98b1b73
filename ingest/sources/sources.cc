#include "ingest/sources/sources.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "ingest/sources/decoders.h"
#include "ingest/sources/gap_filler.h"
#include "ingest/sources/ip_address.h"
#include "ingest/sources/push_listeners.h"

namespace plumbline::ingest {
namespace {

// All that works for one [[seedlink]] section.
struct SeedLinkSection {
  SeedLinkSection(SeedLinkSource shared, Network& network, BacklogMerger& merger)
      : source(std::move(shared)), live(source, network, merger), filler(source, network, live) {}

  const SeedLinkSource source;
  SeedLinkClient live;
  GapFiller filler;
};

}  // namespace

class Sources::Running {
 public:
  Running(const SourceSettings& settings, const ChannelsByBuilding& wanted,
          const std::filesystem::path& state_folder, const SampleSink& sink,
          const StatusCallback& on_status, const SampleSink& pushed_sink)
      : decoders_(settings.seedlink.empty() ? 0 : settings.decoders, sink),
        merger_(network_, std::bind_front(&Decoders::take, &decoders_)) {
    if (!settings.seedlink.empty()) positions_.emplace(state_folder / "seedlink-positions.txt");
    const ReceivedSink merge = std::bind_front(&BacklogMerger::take, &merger_);
    const ReceivedSink pushed = std::bind_front(unpack_into, pushed_sink);
    std::map<std::string, int> uses;
    for (const SeedLinkSettings& server : settings.seedlink) {
      const std::string address = host_and_port(server.host, server.port);
      const std::string name = address + '#' + std::to_string(++uses[address]);
      SourceOutlet& outlet = outlets_.emplace_back("seedlink", merge, on_status);
      outlet.set_address(uses[address] == 1 ? address : name);
      sections_.emplace_back(SeedLinkSource{server, name, *positions_, outlet}, network_, merger_);
    }
    for (const MiniseedTcpSettings& listener : settings.miniseed_tcp) {
      listen_for_miniseed(network_, listener,
                          outlets_.emplace_back("miniseed_tcp", pushed, on_status));
    }
    for (const RaspberryShakeSettings& listener : settings.raspberry_shake) {
      listen_for_shakes(network_, listener,
                        outlets_.emplace_back("raspberry_shake", pushed, on_status));
    }
    network_.post([this] {
      for (std::size_t i = sections_.size(); i < outlets_.size(); ++i) {
        outlets_[i].set_state(true, outlets_[i].status().problem);
      }
    });
    want(wanted);
    if (!settings.empty()) network_.start();
  }
  ~Running() { network_.stop(); }

  void want(ChannelsByBuilding wanted) {
    if (sections_.empty()) return;
    for (std::vector<std::string>& channels : wanted) {
      // Codes are in capitals by the standard, but some servers have stations that are not.
      for (const std::string& written : std::exchange(channels, {})) {
        channels.push_back(in_capitals(written));
        if (station_of(written) != station_of(channels.back())) channels.push_back(written);
      }
    }
    network_.post([this, wanted = std::move(wanted)] {
      merger_.set_buildings(wanted);
      for (SeedLinkSection& section : sections_) section.live.want(wanted);
    });
  }

  std::vector<SourceStatus> status() const {
    std::vector<SourceStatus> all;
    for (const SourceOutlet& outlet : outlets_) {
      SourceStatus& one = all.emplace_back(outlet.status());
      if (all.size() > sections_.size()) {
        one.up = true;  // Listening since construction, also before that is announced.
        continue;
      }
      if (one.problem.empty()) one.problem = positions_->failure().value_or("");
      one.gaps = positions_->read(sections_[all.size() - 1].source.name,
                                  [](const ServerPosition& position) { return position.gaps; });
    }
    return all;
  }

 private:
  std::optional<PositionKeeper> positions_;
  std::deque<SourceOutlet> outlets_;
  Decoders decoders_;  // Its last blocks may reach the two above.
  Network network_;
  BacklogMerger merger_;
  std::deque<SeedLinkSection> sections_;
};

Sources::Sources(const SourceSettings& settings, const ChannelsByBuilding& wanted,
                 const std::filesystem::path& state_folder, const SampleSink& sink,
                 const StatusCallback& on_status, const SampleSink& pushed_sink)
    : running_(std::make_unique<Running>(settings, wanted, state_folder, sink, on_status,
                                         pushed_sink ? pushed_sink : sink)) {}

Sources::~Sources() = default;

void Sources::want(const ChannelsByBuilding& wanted) {
  running_->want(wanted);
}

std::vector<SourceStatus> Sources::status() const {
  return running_->status();
}

}  // namespace plumbline::ingest
