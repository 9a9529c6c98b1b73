#pragma once

#include <chrono>
#include <cstdint>
#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/samples/sample_block.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "server/cli/client.h"

namespace plumbline::server {

// Streams one building's samples to a server, and sends again all that was not acknowledged, for up
// to `patience` without progress. A server that cannot store them still monitors them, so new ones
// go on being sent meanwhile.
//
// Given several nodes of a cluster, it sends to one, and moves to the next when that one fails,
// cannot store the samples or stops acknowledging them.
class SampleSender {
 public:
  SampleSender(const Client& client, std::string building, std::chrono::duration<double> patience);
  SampleSender(std::vector<const Client*> nodes, std::string building,
               std::chrono::duration<double> patience);

  // Twice the second for which a sound node may wait for a building's other node.
  static constexpr std::chrono::seconds kNodeSilenceLimit{2};

  // These throw ServerUnreachable, or std::runtime_error with the server's reason for a refusal.
  void send(const std::vector<ingest::SampleBlock>& blocks, bool end_of_record = false);
  // Returns once all is acknowledged.
  void drain();

  struct Totals {
    std::uint64_t samples = 0;
    std::uint64_t repeated_samples = 0;
    std::uint64_t late_samples = 0;
  };
  const Totals& totals() const { return totals_; }

 private:
  void await_acknowledgements(std::size_t most_unacknowledged);
  void exchange(std::size_t most_unacknowledged);
  std::unique_ptr<ClientStream> open_stream() const;
  bool has_untried_node() const { return failures_ + 1 < nodes_.size(); }
  void note_refusal(const std::string& reason);
  void resend_refused();

  std::vector<const Client*> nodes_;  // The one in use is first.
  std::size_t failures_ = 0;          // Since samples were last stored.
  std::string building_;
  std::chrono::duration<double> patience_;
  std::unique_ptr<ClientStream> stream_;
  std::deque<v1::StreamSamplesRequest> unacknowledged_;
  std::size_t written_ = 0;  // How many of them the present stream has carried.
  std::vector<v1::StreamSamplesRequest> refused_;
  std::optional<std::chrono::steady_clock::time_point> refused_since_;
  std::uint64_t sequence_ = 0;
  Totals totals_;
};

}  // namespace plumbline::server
