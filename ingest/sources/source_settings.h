#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace plumbline::ingest {

struct SeedLinkStation {
  std::string network;  // Both may hold the wildcards * and ?.
  std::string station;
};

struct SeedLinkSettings {
  std::string host;
  std::uint16_t port = 18'000;
  std::vector<SeedLinkStation> stations;  // None means all that the server has.
  // Of these, only the channels that a building uses are asked for. Each is CHA, LOC.CHA or .CHA
  // for a blank location, with ? for one character. None means every channel.
  std::vector<std::string> channels;
  int protocol = 0;  // 3 or 4; zero takes the newest that the server offers.

  bool tls = false;
  std::filesystem::path ca_file;  // Empty for the system's authorities.
  std::string user;
  std::string password;
  std::string token;

  double connect_timeout_s = 5;      // Also for each reply during the handshake.
  double keepalive_s = 2;            // Silence after which the server is asked to say something.
  double silence_timeout_s = 6;      // Silence after which the link counts as dead.
  double first_retry_s = 0.25;       // Doubles after each failure,
  double longest_retry_s = 10;       // up to this.
  double sample_timeout_s = 30;      // Without samples for this long, it is down though it answers.
  double catalogue_interval_s = 10;  // Between looks for a station that it has not listed.

  double short_break_s = 60;  // A longer break is made up on a second connection,
  double catch_up_s = 3;      // and so is a backlog that takes longer than this to arrive.
  double merge_s = 3;       // How long a backlog waits for those of its building's other channels.
  double gap_retry_s = 30;  // Until a gap is searched for again. It doubles each time.
  // Where else to look for a gap's samples. Either may be empty.
  std::filesystem::path sds_folder;
  std::string dataselect_url;

  bool has_archive() const { return !sds_folder.empty() || !dataselect_url.empty(); }
};

// Where pushed samples are taken from.
struct ListenerSettings {
  // Empty means loopback while only loopback may send, and every interface otherwise.
  std::string host;
  std::uint16_t port = 0;  // Zero takes a free one, which status() tells.
};

struct MiniseedTcpSettings {
  ListenerSettings listen;
  std::vector<std::string> senders;  // IP addresses. None means this machine only.
};

// A datagram names neither its station nor its rate.
struct ShakeSender {
  std::string address;
  std::string network = "AM";
  std::string station;
  std::string location = "00";
  double sample_rate_hz = 100;
};

struct RaspberryShakeSettings {
  ListenerSettings listen;
  std::vector<ShakeSender> senders;
};

struct SourceSettings {
  std::vector<SeedLinkSettings> seedlink;
  std::vector<MiniseedTcpSettings> miniseed_tcp;
  std::vector<RaspberryShakeSettings> raspberry_shake;
  int decoders = 1;  // Threads that unpack and route what SeedLink brings.

  bool empty() const { return seedlink.empty() && miniseed_tcp.empty() && raspberry_shake.empty(); }
};

}  // namespace plumbline::ingest
