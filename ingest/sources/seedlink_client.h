#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>

#include "ingest/sources/network.h"
#include "ingest/sources/position_keeper.h"
#include "ingest/sources/seedlink_frames.h"
#include "ingest/sources/seedlink_handshake.h"
#include "ingest/sources/source_outlet.h"

namespace plumbline::ingest {

// Keeps one SeedLink server's packets coming, whatever happens to the link.
class SeedLinkClient {
 public:
  // `name` is the server's among the positions. It connects once the network starts.
  SeedLinkClient(SeedLinkSettings settings, std::string name, Network& network,
                 PositionKeeper& positions, SourceOutlet& outlet);

 private:
  using Clock = std::chrono::steady_clock;

  void connect(ResumeBy resume_by);
  void receive(std::string_view bytes);
  bool shake_hands();
  void take_packets();
  bool leaves_gap(const SeedLinkFrame& frame);
  void watch();
  void fail(const std::string& problem);

  const SeedLinkSettings settings_;
  const std::string name_;
  PositionKeeper& positions_;
  SourceOutlet& outlet_;
  const std::unique_ptr<Dialer> dialer_;
  const std::unique_ptr<Timer> timer_;
  double retry_s_;

  // Of the present connection.
  std::optional<SeedLinkHandshake> handshake_;
  SeedLinkReader reader_;
  ServerPosition unproven_;  // Resumed by number, and nothing received since.
  Clock::time_point started_;
  Clock::time_point last_heard_;
  bool opened_ = false;
  bool keepalive_unanswered_ = false;
};

}  // namespace plumbline::ingest
