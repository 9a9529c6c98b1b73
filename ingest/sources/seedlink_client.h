#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>

#include "ingest/sources/backlog_merger.h"
#include "ingest/sources/position_keeper.h"
#include "ingest/sources/seedlink_connection.h"
#include "ingest/sources/source_outlet.h"

namespace plumbline::ingest {

// What the live connection and the filling of gaps share for one [[seedlink]] section.
struct SeedLinkSource {
  SeedLinkSettings settings;
  std::string name;  // The server's among the positions.
  PositionKeeper& positions;
  SourceOutlet& outlet;
};

// Keeps one SeedLink server's live packets coming, whatever happens to the link. It makes up a
// short break on the same connection. Whatever stays missing it notes as gaps, for a GapFiller.
class SeedLinkClient {
 public:
  // It connects once the network has started and it has been told what is wanted.
  SeedLinkClient(const SeedLinkSource& source, Network& network, BacklogMerger& merger);

  void want(const ChannelsByBuilding& buildings);

  // For a server that allows one connection only. Resuming makes up for the pause.
  void pause();
  void resume();

  enum class State {
    kDown,
    kStarting,  // Older samples could now be taken for the building's live stream.
    kSettled,
  };
  State state() const;
  // Whether this connection has brought new samples of the channel.
  bool has_brought(const std::string& channel) const { return brought_.contains(channel); }
  std::uint64_t breaks() const { return breaks_; }
  bool is_uni_station() const { return uni_station_; }

 private:
  // How to ask for what follows a short break, in the order of trial.
  enum class Resume { kByNumberAndTime, kByTime, kByNumber, kLiveOnly };

  // What the present connection has brought of one channel.
  struct Brought {
    std::uint64_t new_packets = 0;
    TimeNs end_ns = 0;  // These two are of the newest.
    double sample_rate_hz = 0;
  };

  void connect();
  void connect_after(double wait_s);
  std::map<std::string, std::set<std::string>> stations_to_ask_for() const;
  SeedLinkRequest request(int protocol, const SeedLinkCatalogue& catalogue);
  Wordings actions(const std::string& station, int protocol) const;
  std::string shortcomings() const;
  void start();
  void take(std::vector<SeedLinkFrame> packets);
  bool carries_on(const SeedLinkFrame& packet) const;
  void check_catching_up(TimeNs newest_ns);
  void learn(const std::string& answer);
  void watch();
  void fail(const std::string& cause);

  const SeedLinkSource& source_;
  const SeedLinkSettings& settings_;
  BacklogMerger& merger_;
  SeedLinkConnection connection_;
  const std::unique_ptr<Timer> timer_;
  std::set<std::string> wanted_;
  std::size_t wanted_stations_ = 0;
  double retry_s_;
  std::uint64_t breaks_ = 0;

  // What has been learned of the server.
  SeedLinkCatalogue catalogue_;
  bool needs_catalogue_ = true;
  bool ignores_info_ = false;
  bool uni_station_ = false;
  Resume resume_ = Resume::kByNumberAndTime;

  // Of the present connection.
  ServerPosition start_position_;
  std::optional<TimeNs> start_newest_ns_;
  std::map<std::string, std::set<std::string>> asked_;
  std::unordered_map<std::string, Brought> brought_;  // By channel.
  SteadyTime started_;
  SteadyTime last_samples_;
  SteadyTime next_question_;
  bool is_catching_up_ = false;
  bool has_samples_ = false;
};

}  // namespace plumbline::ingest
