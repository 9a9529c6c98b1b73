#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "ingest/archive/archive.h"
#include "ingest/samples/sample_block.h"
#include "ingest/sources/seedlink_position.h"
#include "ingest/sources/source_settings.h"

namespace plumbline::ingest {

struct SourceStatus {
  std::string kind;  // "seedlink", "miniseed_tcp" or "raspberry_shake".
  // HOST:PORT of the server, or of our listener. A server's second section has #2 after it.
  std::string address;
  bool up = false;      // Bringing samples, or listening.
  std::string problem;  // The latest, such as why it is down. It never holds a secret.
  std::uint64_t connections = 0;
  std::uint64_t packets = 0;
  std::uint64_t samples = 0;
  std::map<std::string, std::uint64_t> dropped_packets;  // By reason, from a fixed few.
  std::vector<Gap> gaps;     // Still searched for. A StatusCallback is not told of them.
  std::string gap_problems;  // What hindered the latest search, as sentences that follow others.
};

// The channels that each building uses, in any letter case.
using ChannelsByBuilding = std::vector<std::vector<std::string>>;

// Takes valid blocks of channels named NET.STA.LOC.CHA, on several threads at once, but each
// channel's in order. It calls `durable` once, from any thread, when they are on disk (at once if
// nobody wants them); that may be after the Sources are gone. Repeats are possible after a
// reconnection.
using SampleSink = std::function<void(std::vector<SampleBlock> blocks, Archive::Durable durable)>;

// Called on the sources' threads when a source goes up or down, or has a new problem.
using StatusCallback = std::function<void(const SourceStatus&)>;

// Every network source of samples, running from construction to destruction. One thread reads
// the sockets, and the decoders unpack and deliver what SeedLink brings.
class Sources {
 public:
  // SeedLink positions are kept in `state_folder`. Throws std::runtime_error, naming the address,
  // when a listener cannot be opened; a server that cannot be reached is only reported. What
  // digitizers push goes to `pushed_sink`, if there is one.
  Sources(const SourceSettings& settings, const ChannelsByBuilding& wanted,
          const std::filesystem::path& state_folder, const SampleSink& sink,
          const StatusCallback& on_status, const SampleSink& pushed_sink = {});
  ~Sources();

  // SeedLink servers are asked for these channels only. Safe to call from any thread.
  void want(const ChannelsByBuilding& wanted);

  // In the order of the settings. Safe to call from any thread.
  std::vector<SourceStatus> status() const;

 private:
  class Running;
  std::unique_ptr<Running> running_;
};

}  // namespace plumbline::ingest
