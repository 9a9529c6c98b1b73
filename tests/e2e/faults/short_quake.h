#pragma once

#include "tests/support/scenario.h"
#include "tests/support/webhook_receiver.h"

// The earthquake that the fault tests stream, and what a webhook hears of it.
namespace plumbline::tests {

inline const std::vector<std::string> kShortQuake = {"--pga-g",      "0.5", "--weak-story", "1",
                                                     "--duration-s", "8",   "--lead-in-s",  "5",
                                                     "--tail-s",     "17"};

inline std::vector<v1::Alert> received(const WebhookReceiver& receiver, v1::AlertKind kind) {
  std::vector<v1::Alert> alerts;
  for (const std::string& body : receiver.accepted()) {
    server::from_json(body, alerts.emplace_back());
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
