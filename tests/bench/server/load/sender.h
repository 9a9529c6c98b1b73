#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "tests/bench/server/load/city.h"

// The generator shares the cores with the server, so it encodes each packet once, beforehand, and
// speaks both protocols on plain sockets. For one thread.
namespace plumbline::bench {

class Sender {
 public:
  virtual ~Sender() = default;
  // Returns once the receiver can be sent to. After a restart, call it again.
  virtual void connect() = 0;
  // One packet in one write.
  virtual void send(int building, std::size_t packet) = 0;
  // Reads what the receiver has said, and waits this long at most for it.
  virtual void listen(std::chrono::milliseconds /*limit*/) {}
};

// Pushes each building's packets on a connection of its own.
class GrpcSender final : public Sender {
 public:
  GrpcSender(const City& city, std::string address);
  ~GrpcSender() override;

  void connect() override;
  void send(int building, std::size_t packet) override;
  // Throws std::runtime_error for a refusal.
  void listen(std::chrono::milliseconds limit) override;

  void end_record(int building);
  void await_acknowledgements(std::size_t most_unanswered = 0);
  std::uint64_t late_samples() const { return late_samples_; }

  // The bytes of a request's blocks.
  static std::string encode(const Packet& packet);

 private:
  class Stream;
  void send_request(int building, std::string_view blocks, bool end_of_record);

  const City& city_;
  const std::string address_;
  const int poller_;
  std::vector<std::vector<std::string>> encoded_;  // By record and packet.
  std::vector<std::unique_ptr<Stream>> streams_;
  std::size_t unanswered_ = 0;
  std::uint64_t late_samples_ = 0;
};

// A SeedLink 3 server that carries every station on one connection. A packet is a 512-byte record
// for each channel.
class SeedLinkSender final : public Sender {
 public:
  SeedLinkSender();
  ~SeedLinkSender() override;

  std::uint16_t port() const;
  // Before the first packet.
  void encode(const City& city);
  void connect() override;
  void send(int building, std::size_t packet) override;

 private:
  struct Link;
  std::unique_ptr<Link> link_;
  std::vector<std::vector<std::string>> encoded_;  // By record and packet.
};

// Real time, with the buildings' packets spread evenly over each packet's length.
struct Schedule {
  const City& city;
  Clock::time_point start;  // When the first building's packet 0 is due.

  // So that `packet` is due now.
  static Schedule from_now(const City& city, std::size_t packet);
  Clock::time_point due(int building, std::size_t packet) const;
  // Sends the packets from `first`, until `is_over` or the records end. It returns the number of
  // the next packet, and notes how late it was itself.
  std::size_t play(Sender& sender, std::size_t first,
                   const std::function<bool(std::size_t packet)>& is_over);

  double worst_lag_s = 0;
};

}  // namespace plumbline::bench
