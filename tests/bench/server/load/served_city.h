#pragma once

#include <optional>

#include "tests/bench/server/load/sender.h"
#include "tests/support/server.h"
#include "tests/support/webhook_receiver.h"

namespace plumbline::bench {

// The real server with a city's buildings, a webhook, and the sender that suits the city's names.
class ServedCity {
 public:
  // The records begin `past_s` before the server is ready. `settings` begins the server's file.
  ServedCity(City& served, double past_s, const std::string& settings = "");

  Sender& sender() { return seedlink ? static_cast<Sender&>(*seedlink) : *grpc; }
  // These print how many samples of each building's first `packets` were lost. The first is for a
  // server that has not been restarted. The second stops the server.
  void count_judged(std::size_t packets);
  void count_archived(std::size_t packets);

  const City& city;
  tests::ScratchFolder folder;
  tests::WebhookReceiver webhook;
  std::optional<SeedLinkSender> seedlink;
  std::optional<tests::RunningServer> server;
  std::optional<GrpcSender> grpc;
};

}  // namespace plumbline::bench
