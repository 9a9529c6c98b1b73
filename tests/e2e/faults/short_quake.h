#pragma once

#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/routes/block_message.h"
#include "server/cli/records.h"
#include "tests/support/scenario.h"
#include "tests/support/webhook_receiver.h"

// The earthquake that the fault tests stream, and what a webhook hears of it.
namespace plumbline::tests {

inline const std::vector<std::string> kShortQuake = {"--pga-g",      "0.5", "--weak-story", "1",
                                                     "--duration-s", "8",   "--lead-in-s",  "5",
                                                     "--tail-s",     "17"};

// Sends the seconds [from, to) of the record, once and without ending it. Returns how many of those
// were acknowledged as stored.
inline int send_seconds(const RunningServer& server, const Scenario& scenario, int from, int to,
                        double scale = 1, TimeNs start_ns = *parse_time("2026-03-01T04:05:00Z")) {
  const auto record = server::load_records({scenario.building, {scenario.record}});
  const server::Client client({.address = server.grpc()});
  const auto stream = client.open("plumbline.v1.IngestService.StreamSamples");
  int stored = 0;
  for (int second = from; second < to; ++second) {
    v1::StreamSamplesRequest request;
    request.set_building(record.building.id);
    for (const ingest::SampleBlock& whole : record.blocks) {
      ingest::SampleBlock block =
          ingest::slice(whole, second * kSecondNs, (second + 1) * kSecondNs);
      block.start_ns += start_ns;
      for (double& value : block.values) value *= scale;
      *request.add_blocks() = server::to_message(block);
    }
    v1::StreamSamplesResponse response;
    EXPECT_TRUE(stream->write(request) && stream->read(response));
    stored += response.stored() ? 1 : 0;
  }
  return stored;
}

inline std::vector<v1::Alert> received(const WebhookReceiver& receiver, v1::AlertKind kind) {
  std::vector<v1::Alert> alerts;
  for (const std::string& body : receiver.accepted()) {
    from_json(body, alerts.emplace_back());
    if (alerts.back().kind() != kind) alerts.pop_back();
  }
  return alerts;
}

inline bool got_critical(const WebhookReceiver& receiver) {
  return eventually([&] {
    return std::ranges::count(received(receiver, v1::ALERT_KIND_DRIFT), v1::SEVERITY_CRITICAL,
                              &v1::Alert::severity) > 0;
  });
}

}  // namespace plumbline::tests
