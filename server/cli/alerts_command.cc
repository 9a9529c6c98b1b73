#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <memory>
#include <sstream>
#include <thread>

#include "base/replace_text.h"
#include "base/spelling.h"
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
  bool worst_first = false;
  std::string severity;
  std::string kind;
  bool drills = false;
  bool no_drills = false;
  std::string search;
  int limit = 20;
  bool watch = false;
  bool json = false;
  std::vector<std::string> ids;
  std::string revisions;
  std::string name;
  std::string note;
};

// A server of an earlier release gives only the state.
bool has_alarm(const v1::Delivery& delivery) {
  return delivery.alarm_delivered() || delivery.state() == v1::DELIVERY_STATE_DELIVERED;
}

std::string delivery_words(const v1::Alert& alert) {
  if (alert.deliveries().empty()) return "no route";
  const auto delivered = std::ranges::count_if(alert.deliveries(), has_alarm);
  return fmt::format("{} of {}", delivered, alert.deliveries_size());
}

// What the table has no room for: failing routes, escalations and lapsed acknowledgements.
std::string footnotes(const v1::Alert& alert) {
  std::string text;
  const auto add = [&](const std::string& line) { text += one_line(alert.id() + line) + "\n"; };
  for (const v1::Delivery& delivery : alert.deliveries()) {
    if (delivery.state() == v1::DELIVERY_STATE_DELIVERED || delivery.error().empty()) continue;
    add(has_alarm(delivery)
            ? fmt::format(" has reached {}, but a follow-up has not: {}", delivery.route(),
                          delivery.error())
            : fmt::format(" has not reached {}: {}", delivery.route(), delivery.error()));
  }
  for (const v1::Escalation& escalation : alert.escalations()) {
    add(fmt::format(" {} to {} at {}", escalation.started() ? "was escalated" : "will be escalated",
                    escalation.route(), time_words(escalation.due_time())));
  }
  for (const v1::Acknowledgement& earlier : alert.earlier_acknowledgements()) {
    add(fmt::format(" was acknowledged as a {} alert by {} at {}{}{}", word_for(earlier.severity()),
                    earlier.name(), time_words(earlier.time()), earlier.note().empty() ? "" : ": ",
                    earlier.note()));
  }
  return text;
}

void print_table(const v1::ListAlertsResponse& list) {
  std::vector<std::vector<std::string>> rows = {
      {"id", "delivered", "acknowledged by", "alert", "revision"}};
  std::string notes;
  for (v1::Alert alert : list.alerts()) {
    alert.clear_change();  // The acknowledgement has its own column.
    rows.push_back({alert.id(), delivery_words(alert),
                    alert.has_acknowledgement() ? one_line(alert.acknowledgement().name()) : "-",
                    headline(alert), std::to_string(alert.revision())});
    notes += footnotes(alert);
  }
  std::cout << (list.alerts().empty() ? "No alerts.\n" : format_table(rows))
            << (notes.empty() ? "" : "\n") << notes;
  const v1::OpenAlertCounts& open = list.open();
  if (open.critical() + open.warning() + open.exercises() > 0) {
    std::cout << fmt::format("\nOpen in all: {} critical, {} warning, {} of drills.\n",
                             open.critical(), open.warning(), open.exercises());
  }
  if (!list.next_page_token().empty()) {
    std::cerr << fmt::format("These are {} of {}; raise --limit.\n", list.alerts_size(),
                             list.total_size());
  }
}

// The value, from 1 to `last`, whose word was typed; 0 if none was.
template <typename Enum>
Enum read_choice(const char* option, const std::string& typed, Enum last) {
  if (typed.empty()) return {};
  std::vector<std::string> words;
  for (int value = 1; value <= last; ++value) {
    words.push_back(word_for(static_cast<Enum>(value)));
    if (same_name(words.back(), typed)) return static_cast<Enum>(value);
  }
  throw std::invalid_argument(fmt::format("{} cannot be \"{}\"; {}", option, one_line(typed),
                                          suggest(typed, {words.begin(), words.end()})));
}

v1::ListAlertsRequest request_for(const Arguments& arguments) {
  if (arguments.drills && arguments.no_drills) {
    throw std::invalid_argument("give --drills or --no-drills, not both");
  }
  v1::ListAlertsRequest request;
  request.set_severity(read_choice("--severity", arguments.severity, v1::Severity_MAX));
  request.set_kind(read_choice("--kind", arguments.kind, v1::AlertKind_MAX));
  if (arguments.drills || arguments.no_drills) request.set_exercise(arguments.drills);
  request.set_search(valid_utf8(arguments.search));
  if (arguments.watch && request.ByteSizeLong() > 0) {
    throw std::invalid_argument(
        "--watch shows every change; it can be narrowed only by --building");
  }
  request.set_building(arguments.building);
  request.set_open_only(arguments.open_only || arguments.watch);
  if (arguments.worst_first) request.set_order(v1::ALERT_ORDER_WORST_FIRST);
  return request;
}

v1::ListAlertsResponse fetch(const Client& client, const Arguments& arguments) {
  v1::ListAlertsRequest request = request_for(arguments);
  v1::ListAlertsResponse all;
  do {
    request.set_page_size(std::min(kPageSize, arguments.limit - all.alerts_size()));
    v1::ListAlertsResponse page;
    client.call("plumbline.v1.AlertService.ListAlerts", request, page);
    if (request.page_token().empty()) {
      all = page;
    } else {
      all.mutable_alerts()->MergeFrom(page.alerts());
    }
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

void list(const Arguments& arguments) {
  if (arguments.limit < 1) throw std::invalid_argument("--limit must be at least 1");
  const Client client(arguments.server);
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

v1::AcknowledgeAlertsRequest acknowledgements(const Arguments& arguments) {
  v1::AcknowledgeAlertsRequest request;
  request.set_name(arguments.name);
  request.set_note(arguments.note);
  std::istringstream revisions(replaced(arguments.revisions, ",", " "));
  bool is_valid = true;
  for (const std::string& id : arguments.ids) {
    int revision = 0;
    if (!arguments.revisions.empty() && !(revisions >> revision && revision > 0)) is_valid = false;
    v1::SeenAlert& seen = *request.add_alerts();
    seen.set_id(id);
    seen.set_revision(revision);
  }
  if (std::string more; !is_valid || revisions >> more) {
    throw std::invalid_argument("--revision needs one number for each id, as in --revision 2,1");
  }
  return request;
}

void acknowledge_one(const Arguments& arguments, const v1::SeenAlert& seen) {
  v1::AcknowledgeAlertRequest request;
  request.set_id(seen.id());
  request.set_revision(seen.revision());
  request.set_name(arguments.name);
  request.set_note(arguments.note);
  v1::Alert alert;
  Client(arguments.server).call("plumbline.v1.AlertService.AcknowledgeAlert", request, alert);
  std::cout << (arguments.json ? to_json(alert) : one_line(alert.summary()) + "\n");
}

void acknowledge(const Arguments& arguments) {
  const v1::AcknowledgeAlertsRequest request = acknowledgements(arguments);
  if (request.alerts_size() == 1) return acknowledge_one(arguments, request.alerts(0));
  v1::AcknowledgeAlertsResponse response;
  Client(arguments.server).call("plumbline.v1.AlertService.AcknowledgeAlerts", request, response);
  int refused = 0;
  std::string lines;
  for (const v1::AcknowledgeResult& result : response.results()) {
    const bool done = result.outcome() == v1::ACKNOWLEDGE_OUTCOME_ACKNOWLEDGED;
    if (!done) ++refused;
    lines += one_line(done ? result.alert().summary()
                           : fmt::format("REFUSED - {}: {}", result.id(), result.reason()));
    lines += '\n';
  }
  std::cout << (arguments.json ? to_json(response) : lines);
  if (refused > 0) {
    throw ApiError(ErrorCode::kFailedPrecondition,
                   fmt::format("{} of the {} were refused", refused, request.alerts_size()));
  }
}

std::vector<Option> with_common(std::vector<Option> options, Arguments& arguments) {
  options.push_back({"--json", &arguments.json, "Print JSON"});
  for (Option& option : arguments.server.options()) options.push_back(std::move(option));
  return options;
}

}  // namespace

Command alerts_command() {
  const auto arguments = std::make_shared<Arguments>();
  const Command acknowledging{
      .name = "acknowledge",
      .summary = "Record that you have taken alerts on, and tell their routes",
      .example =
          "plumbline alerts acknowledge hotel-sensor-L3 --name \"Duty engineer\" --note "
          "\"Cable replaced\"",
      .options = with_common({{"ID", &arguments->ids, "The alerts' ids", true},
                              {"--revision", &arguments->revisions,
                               "The revisions that you saw, one for each id, as in 2,1. An alert "
                               "that has since escalated is refused"},
                              {"--name", &arguments->name, "Who takes it on", true},
                              {"--note", &arguments->note, "What is being done"}},
                             *arguments),
      .run = [arguments] { acknowledge(*arguments); }};
  return {.name = "alerts",
          .summary = "List a server's alerts and their delivery, or watch them",
          .example = "plumbline alerts --watch --building hotel",
          .options = with_common(
              {{"--building", &arguments->building, "Only this building's"},
               {"--open", &arguments->open_only, "Only those neither acknowledged nor cleared"},
               {"--severity", &arguments->severity, "Only warning, or only critical"},
               {"--kind", &arguments->kind, "Only this kind, such as drift or sensor"},
               {"--drills", &arguments->drills, "Only those of drills"},
               {"--no-drills", &arguments->no_drills, "Only real ones"},
               {"--search", &arguments->search, "Only those that hold all of these words"},
               {"--worst-first", &arguments->worst_first, "In place of the newest first"},
               {"--limit", &arguments->limit, "How many to list"},
               {"--watch", &arguments->watch, "Print the open ones, then each change, one a line"}},
              *arguments),
          .run = [arguments] { list(*arguments); },
          .subcommands = {acknowledging}};
}

}  // namespace plumbline::server
