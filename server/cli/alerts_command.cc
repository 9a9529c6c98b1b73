#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <memory>
#include <thread>

#include "base/text_table.h"
#include "plumbline/v1/alert_service.pb.h"
#include "proto/messages.h"
#include "server/alerts/encoding.h"
#include "server/alerts/wording.h"
#include "server/cli/client.h"
#include "server/cli/command.h"

namespace plumbline::server {
namespace {

constexpr int kPageSize = 100;
constexpr std::chrono::seconds kReconnectPause(1);

struct Arguments {
  ServerArguments server;
  std::string building;
  bool open_only = false;
  int limit = 20;
  bool watch = false;
  bool json = false;
  v1::AcknowledgeAlertRequest acknowledgement;
};

std::string delivery_words(const v1::Alert& alert) {
  if (alert.deliveries().empty()) return "no route";
  const auto delivered =
      std::ranges::count(alert.deliveries(), v1::DELIVERY_STATE_DELIVERED, &v1::Delivery::state);
  return fmt::format("{} of {}", delivered, alert.deliveries_size());
}

void print_table(const v1::ListAlertsResponse& list) {
  if (list.alerts().empty()) {
    std::cout << "No alerts.\n";
    return;
  }
  std::vector<std::vector<std::string>> rows = {{"id", "delivered", "acknowledged by", "alert"}};
  std::string undelivered;
  for (v1::Alert alert : list.alerts()) {
    alert.clear_change();  // The acknowledgement has its own column.
    rows.push_back({alert.id(), delivery_words(alert),
                    alert.has_acknowledgement() ? one_line(alert.acknowledgement().name()) : "-",
                    headline(alert)});
    for (const v1::Delivery& delivery : alert.deliveries()) {
      if (delivery.state() == v1::DELIVERY_STATE_DELIVERED || delivery.error().empty()) continue;
      undelivered += one_line(
          fmt::format("{} has not reached {}: {}", alert.id(), delivery.route(), delivery.error()));
      undelivered += '\n';
    }
  }
  std::cout << format_table(rows) << (undelivered.empty() ? "" : "\n") << undelivered;
  if (!list.next_page_token().empty()) std::cerr << "There are older alerts; raise --limit.\n";
}

v1::ListAlertsResponse fetch(const Client& client, const Arguments& arguments) {
  v1::ListAlertsRequest request;
  request.set_building(arguments.building);
  request.set_open_only(arguments.open_only);
  v1::ListAlertsResponse all;
  do {
    request.set_page_size(std::min(kPageSize, arguments.limit - all.alerts_size()));
    v1::ListAlertsResponse page;
    client.call("plumbline.v1.AlertService.ListAlerts", request, page);
    if (request.page_token().empty()) all.set_last_sequence(page.last_sequence());
    all.mutable_alerts()->MergeFrom(page.alerts());
    all.set_next_page_token(page.next_page_token());
    request.set_page_token(page.next_page_token());
  } while (!all.next_page_token().empty() && all.alerts_size() < arguments.limit);
  return all;
}

void print_line(const v1::Alert& alert, bool json) {
  std::cout << (json ? to_json(alert, false) : one_line(alert.summary())) << '\n';
  if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
}

// Outlasts a restart of the server, or being dropped by it, and misses nothing.
[[noreturn]] void watch(const Client& client, const Arguments& arguments, std::uint64_t sequence) {
  v1::WatchAlertsRequest request;
  request.set_building(arguments.building);
  request.set_after_sequence(sequence);
  std::cerr << "Watching for alerts; Ctrl-C ends it.\n";
  for (std::string last_reason;; std::this_thread::sleep_for(kReconnectPause)) {
    std::string reason = "the server ended the stream";
    try {
      const auto stream = client.open("plumbline.v1.AlertService.WatchAlerts");
      stream->write(request);
      stream->end_writes();
      for (v1::Alert alert; stream->read(alert); last_reason.clear()) {
        print_line(alert, arguments.json);
        request.set_after_sequence(alert.sequence());
      }
    } catch (const ServerUnreachable& error) {
      reason = error.what();
    } catch (const ApiError& error) {
      if (error.code() != ErrorCode::kUnavailable &&
          error.code() != ErrorCode::kResourceExhausted) {
        throw;
      }
      reason = error.what();
    }
    if (reason != last_reason) std::cerr << "Trying again: " << reason << '\n';
    last_reason = reason;
  }
}

void list(Arguments arguments) {
  if (arguments.limit < 1) throw std::invalid_argument("--limit must be at least 1");
  const Client client(arguments.server);
  arguments.open_only = arguments.open_only || arguments.watch;
  const v1::ListAlertsResponse found = fetch(client, arguments);
  if (arguments.watch) {
    for (int i = found.alerts_size(); i-- > 0;) print_line(found.alerts(i), arguments.json);
    watch(client, arguments, found.last_sequence());
  }
  if (arguments.json) {
    std::cout << to_json(found);
  } else {
    print_table(found);
  }
}

void acknowledge(const Arguments& arguments) {
  v1::Alert alert;
  Client(arguments.server)
      .call("plumbline.v1.AlertService.AcknowledgeAlert", arguments.acknowledgement, alert);
  std::cout << (arguments.json ? to_json(alert) : one_line(alert.summary()) + "\n");
}

std::vector<Option> with_common(std::vector<Option> options, Arguments& arguments) {
  options.push_back({"--json", &arguments.json, "Print JSON"});
  for (Option& option : arguments.server.options()) options.push_back(std::move(option));
  return options;
}

}  // namespace

Command alerts_command() {
  const auto arguments = std::make_shared<Arguments>();
  v1::AcknowledgeAlertRequest& taken = arguments->acknowledgement;
  const Command acknowledging{
      .name = "acknowledge",
      .summary = "Record that you have taken an alert on, and tell its routes",
      .example =
          "plumbline alerts acknowledge hotel-sensor-L3 --name \"Duty engineer\" --note "
          "\"Cable replaced\"",
      .options = with_common({{"ID", taken.mutable_id(), "The alert's id", true},
                              {"--name", taken.mutable_name(), "Who takes it on", true},
                              {"--note", taken.mutable_note(), "What is being done"}},
                             *arguments),
      .run = [arguments] { acknowledge(*arguments); }};
  return {.name = "alerts",
          .summary = "List a server's alerts and their delivery, or watch them",
          .example = "plumbline alerts --watch --building hotel",
          .options = with_common(
              {{"--building", &arguments->building, "Only this building's"},
               {"--open", &arguments->open_only, "Only those neither acknowledged nor cleared"},
               {"--limit", &arguments->limit, "How many to list, newest first"},
               {"--watch", &arguments->watch, "Print the open ones, then each change, one a line"}},
              *arguments),
          .run = [arguments] { list(*arguments); },
          .subcommands = {acknowledging}};
}

}  // namespace plumbline::server
