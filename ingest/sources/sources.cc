#include "ingest/sources/sources.h"

#include <deque>
#include <optional>

#include "ingest/sources/ip_address.h"
#include "ingest/sources/push_listeners.h"
#include "ingest/sources/seedlink_client.h"

namespace plumbline::ingest {

class Sources::Running {
 public:
  Running(const SourceSettings& settings, const std::filesystem::path& state_folder,
          const SampleSink& sink, const StatusCallback& on_status) {
    if (!settings.seedlink.empty()) positions_.emplace(state_folder / "seedlink-positions.txt");
    std::map<std::string, int> uses;
    for (const SeedLinkSettings& server : settings.seedlink) {
      const std::string address = host_and_port(server.host, server.port);
      outlets_.emplace_back("seedlink", sink, on_status).set_address(address);
      clients_.emplace_back(server, address + '#' + std::to_string(++uses[address]), network_,
                            *positions_, outlets_.back());
    }
    for (const MiniseedTcpSettings& listener : settings.miniseed_tcp) {
      listen_for_miniseed(network_, listener,
                          outlets_.emplace_back("miniseed_tcp", sink, on_status));
    }
    for (const RaspberryShakeSettings& listener : settings.raspberry_shake) {
      listen_for_shakes(network_, listener,
                        outlets_.emplace_back("raspberry_shake", sink, on_status));
    }
    announcement_->set({}, [this] {
      for (std::size_t i = clients_.size(); i < outlets_.size(); ++i) {
        outlets_[i].set_state(true, outlets_[i].status().problem);
      }
    });
    if (!settings.empty()) network_.start();
  }
  ~Running() { network_.stop(); }

  std::vector<SourceStatus> status() const {
    std::vector<SourceStatus> all;
    for (const SourceOutlet& outlet : outlets_) {
      SourceStatus& one = all.emplace_back(outlet.status());
      if (all.size() > clients_.size()) {
        one.up = true;  // Listening since construction, also before that is announced.
      } else if (one.problem.empty()) {
        one.problem = positions_->failure().value_or("");
      }
    }
    return all;
  }

 private:
  std::optional<PositionKeeper> positions_;
  std::deque<SourceOutlet> outlets_;
  Network network_;
  std::unique_ptr<Timer> announcement_ = network_.make_timer();
  std::deque<SeedLinkClient> clients_;
};

Sources::Sources(const SourceSettings& settings, const std::filesystem::path& state_folder,
                 const SampleSink& sink, const StatusCallback& on_status)
    : running_(std::make_unique<Running>(settings, state_folder, sink, on_status)) {}

Sources::~Sources() = default;

std::vector<SourceStatus> Sources::status() const {
  return running_->status();
}

}  // namespace plumbline::ingest
