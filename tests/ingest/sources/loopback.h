#pragma once

#include <filesystem>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ingest/sources/sources.h"
#include "tests/support/files.h"

struct ssl_st;

// The other end of a source's sockets, played by the test itself with blocking calls.
namespace plumbline::tests {

class Peer {
 public:
  explicit Peer(int descriptor);
  ~Peer();
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;

  // From the loopback address `from` to 127.0.0.1, at the port in `address`.
  static std::unique_ptr<Peer> connect(int type, const std::string& from,
                                       const std::string& address);

  bool accept_tls(const std::filesystem::path& certificate, const std::filesystem::path& key);
  // Without its CR LF. Nothing once the client has hung up.
  std::optional<std::string> line();
  void send(std::string_view bytes);

 private:
  int descriptor_;
  ssl_st* tls_ = nullptr;
};

class LoopbackServer {
 public:
  LoopbackServer();
  ~LoopbackServer();
  LoopbackServer(const LoopbackServer&) = delete;
  LoopbackServer& operator=(const LoopbackServer&) = delete;

  std::uint16_t port() const { return port_; }
  std::unique_ptr<Peer> accept() const;

 private:
  int descriptor_;
  std::uint16_t port_ = 0;
};

// Sources, and all that they have delivered and reported.
class Receiver {
 public:
  enum class Disk { kWorks, kFull, kStalled };

  void start(const ingest::SourceSettings& settings);
  void stop() { sources_.reset(); }
  void set_disk(Disk disk);

  ingest::SourceStatus status() const { return sources_->status().at(0); }
  std::vector<ingest::SampleBlock> blocks() const;
  // These wait.
  bool has_blocks(std::size_t count) const;
  bool has_reported(std::string_view problem) const;

  const ScratchFolder folder;

 private:
  mutable std::mutex mutex_;
  Disk disk_ = Disk::kWorks;
  std::vector<ingest::SampleBlock> blocks_;
  std::vector<ingest::Archive::Durable> stalled_;
  std::string problems_;
  std::optional<ingest::Sources> sources_;
};

}  // namespace plumbline::tests
