#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/sources/network.h"
#include "ingest/sources/seedlink_frames.h"
#include "ingest/sources/seedlink_handshake.h"

namespace plumbline::ingest {

// One connection at a time to a SeedLink server: its handshake, packets, keepalive and deadlines.
class SeedLinkConnection {
 public:
  // Each may close the connection, or open the next.
  struct Handlers {
    std::function<void()> started = [] {};
    std::function<void(std::vector<SeedLinkFrame> packets)> received;
    std::function<void(const std::string& answer)> informed = [](const std::string&) {};
    std::function<void(const std::string& cause)> ended;
  };

  // `settings` must outlive it.
  SeedLinkConnection(const SeedLinkSettings& settings, Network& network, Handlers handlers,
                     Unpacking unpacking = Unpacking::kAtOnce);

  void open(SeedLinkPlan plan);
  // No handler is called after this.
  void close();
  // Sends an INFO command during the transfer, unless one is unanswered.
  void ask(const std::string& question);

  // Of the latest connection.
  const SeedLinkHandshake& handshake() const { return *handshake_; }
  bool is_transferring() const;

 private:
  void receive(std::string_view bytes);
  bool shake_hands();
  std::optional<std::string> next_answer();
  void take_packets();
  void watch();
  void fail(const std::string& cause);

  const SeedLinkSettings& settings_;
  const Handlers handlers_;
  const Unpacking unpacking_;
  const std::unique_ptr<Dialer> dialer_;
  const std::unique_ptr<Timer> timer_;
  std::optional<SeedLinkHandshake> handshake_;
  SeedLinkReader reader_;
  std::uint64_t closings_ = 0;
  SteadyTime last_heard_;
  bool is_connected_ = false;
  bool question_unanswered_ = false;
};

}  // namespace plumbline::ingest
