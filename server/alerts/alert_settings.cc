#include "server/alerts/alert_settings.h"

#include <curl/curl.h>
#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <stdexcept>

#include "base/spelling.h"
#include "base/toml_table.h"
#include "plumbline/v1/alert.pb.h"
#include "server/alerts/encoding.h"
#include "server/alerts/wording.h"

namespace plumbline::server {
namespace {

using Keys = std::initializer_list<std::string_view>;

struct Scheme {
  std::string_view name;
  Protocol protocol;
  bool tls;
  int port;
};

constexpr Scheme kSchemes[] = {
    {"http", Protocol::kWebhook, false, 80}, {"https", Protocol::kWebhook, true, 443},
    {"smtp", Protocol::kMail, true, 25},     {"smtps", Protocol::kMail, true, 465},
    {"mqtt", Protocol::kMqtt, false, 1883},  {"mqtts", Protocol::kMqtt, true, 8883},
};

// Throws std::invalid_argument, without quoting the URL.
Destination destination_at(const Secret& url) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> parsed(curl_url(), curl_url_cleanup);
  const auto part = [&](CURLUPart which) {
    char* text = nullptr;
    curl_url_get(parsed.get(), which, &text, 0);
    std::string result = text != nullptr ? text : "";
    curl_free(text);
    return result;
  };
  const bool valid = curl_url_set(parsed.get(), CURLUPART_URL, url.reveal().c_str(),
                                  CURLU_NON_SUPPORT_SCHEME) == CURLUE_OK;
  const Scheme* scheme = std::ranges::find(kSchemes, part(CURLUPART_SCHEME), &Scheme::name);
  if (!valid || scheme == std::end(kSchemes) || part(CURLUPART_HOST).empty()) {
    throw std::invalid_argument(
        "the URL must start with http://, https://, smtp://, smtps://, mqtt:// or mqtts://, name a "
        "host and hold no spaces");
  }
  if (scheme->protocol != Protocol::kWebhook && !part(CURLUPART_USER).empty()) {
    throw std::invalid_argument("give the login as username and password_file, not in the URL");
  }
  if (scheme->protocol == Protocol::kMqtt && part(CURLUPART_PATH).size() > 1) {
    throw std::invalid_argument("give the topic as topic = \"...\", not in the URL");
  }
  std::string host = part(CURLUPART_HOST);
  if (host.starts_with('[')) host = host.substr(1, host.size() - 2);
  const std::string port = part(CURLUPART_PORT);
  return {
      .protocol = scheme->protocol,
      .format = scheme->protocol == Protocol::kMail ? MessageFormat::kText : MessageFormat::kJson,
      .url = url,
      .host = host,
      .port = port.empty() ? scheme->port : std::stoi(port),
      .tls = scheme->tls};
}

std::chrono::milliseconds read_span(const TomlTable& table, std::string_view key,
                                    const Range& range_s, std::chrono::milliseconds otherwise) {
  const std::optional<double> seconds = table.number(key, range_s);
  if (!seconds) return otherwise;
  return std::chrono::round<std::chrono::milliseconds>(std::chrono::duration<double>(*seconds));
}

void refuse(const TomlTable& table, Keys keys, std::string_view reason) {
  for (const std::string_view key : keys) {
    if (table.has(key)) table.fail(key, fmt::format("{} {}; remove it", key, reason));
  }
}

bool printable_without(std::string_view text, std::string_view forbidden) {
  return !text.empty() && std::ranges::all_of(text, [&](char letter) {
    return letter > ' ' && letter < 0x7f && forbidden.find(letter) == std::string_view::npos;
  });
}

void check_address(const TomlTable& table, std::string_view key, const std::string& address) {
  if (printable_without(address, "<>(),;:\\\"") && std::ranges::count(address, '@') == 1 &&
      !address.starts_with('@') && !address.ends_with('@')) {
    return;
  }
  table.fail(key, fmt::format("\"{}\" is not one plain address, such as duty@example.org",
                              one_line(address)));
}

void read_webhook(const TomlTable& table, Destination& destination) {
  destination.token = read_secret(table, "token").value_or(Secret());
  if (!destination.token.empty() && !destination.username.empty()) {
    table.fail("username", "give a token or a username, not both");
  }
  destination.signing_key = read_secret(table, "signing_key").value_or(Secret());
  constexpr std::string_view kBase64Mark = "whsec_";  // As Standard Webhooks writes its keys.
  if (const std::string_view key = destination.signing_key.reveal(); key.starts_with(kBase64Mark)) {
    destination.signing_key = Secret(from_base64(key.substr(kBase64Mark.size())));
    if (destination.signing_key.empty()) {
      table.fail("signing_key_file", "a signing key that starts with whsec_ must go on in base64");
    }
  }
}

void read_mail(const TomlTable& table, Destination& destination) {
  table.require("from", "from = \"plumbline@example.org\"");
  destination.from = *table.text("from");
  check_address(table, "from", destination.from);
  destination.tls = table.boolean("tls").value_or(true);
  if (!destination.tls && !destination.password.empty()) {
    table.fail("tls", "a mail password is sent only over TLS; remove tls = false");
  }
}

void read_mqtt(const TomlTable& table, Destination& destination) {
  destination.mqtt_5 = table.choice("mqtt_version", {"5", "3.1.1"}).value_or(0) == 0;
  std::string& topic = destination.topic;
  topic = table.text("topic").value_or(topic);
  if (topic.ends_with('/')) topic.pop_back();
  if (!printable_without(topic, "+#$") || (topic + "/").starts_with("exercise/")) {
    table.fail("topic",
               "topic must be like \"site/plumbline\": ASCII without spaces, + # or $, and not "
               "below \"exercise\", where drills go");
  }
}

void check_keys(const TomlTable& table) {
  for (const char* key : {"password", "token", "signing_key"}) refuse_inline_secret(table, key);
  table.allow_only({"name",
                    "url",
                    "url_file",
                    "url_env",
                    "format",
                    "buildings",
                    "severity",
                    "kinds",
                    "exercises",
                    "interval_s",
                    "timeout_s",
                    "ca_file",
                    "username",
                    "password_file",
                    "password_env",
                    "token_file",
                    "token_env",
                    "signing_key_file",
                    "signing_key_env",
                    "from",
                    "to",
                    "tls",
                    "topic",
                    "mqtt_version"});
}

Destination read_url(const TomlTable& table) {
  std::optional<Secret> url = read_secret(table, "url");
  if (url && table.has("url")) table.fail("url", "give one of url, url_file and url_env");
  if (!url) {
    table.require("url", "url = \"https://example.org/hook\"");
    url = Secret(*table.text("url"));
  }
  try {
    return destination_at(*url);
  } catch (const std::invalid_argument& error) {
    table.fail("url", error.what());
  }
}

Destination read_destination(const TomlTable& table) {
  check_keys(table);
  Destination destination = read_url(table);
  if (const auto format = table.choice("format", {"json", "cap", "text"})) {
    destination.format = static_cast<MessageFormat>(*format);
  }
  destination.timeout = read_span(table, "timeout_s", {0.1, 300}, destination.timeout);
  destination.username = table.text("username").value_or("");
  destination.password = read_secret(table, "password").value_or(Secret());
  if (!destination.password.empty()) table.require("username", "username = \"plumbline\"");

  if (destination.protocol == Protocol::kWebhook) {
    read_webhook(table, destination);
  } else {
    refuse(table, {"token_file", "token_env", "signing_key_file", "signing_key_env"},
           "is only for a webhook");
  }
  if (destination.protocol == Protocol::kMail) {
    read_mail(table, destination);
  } else {
    refuse(table, {"from", "to", "tls"}, "is only for mail");
  }
  if (destination.protocol == Protocol::kMqtt) {
    read_mqtt(table, destination);
  } else {
    refuse(table, {"topic", "mqtt_version"}, "is only for MQTT");
  }

  if (!destination.tls) refuse(table, {"ca_file"}, "does nothing, since this URL has no TLS");
  destination.ca_file = table.path("ca_file").value_or("");
  if (table.has("ca_file") && std::ifstream(destination.ca_file).peek() == EOF) {
    table.fail("ca_file", fmt::format("cannot read {}", destination.ca_file.string()));
  }
  return destination;
}

std::set<int> read_kinds(const TomlTable& table) {
  std::vector<std::string> names;
  for (int kind = 1; kind <= v1::AlertKind_MAX; ++kind) {
    names.push_back(word_for(static_cast<v1::AlertKind>(kind)));
  }
  std::set<int> kinds;
  for (const std::string& name : table.texts("kinds")) {
    const auto found = std::ranges::find_if(names, [&](auto& one) { return same_name(one, name); });
    if (found == names.end()) {
      const std::vector<std::string_view> choices(names.begin(), names.end());
      table.fail("kinds", fmt::format("there is no kind \"{}\"; {}", name, suggest(name, choices)));
    }
    kinds.insert(static_cast<int>(found - names.begin()) + 1);
  }
  return kinds;
}

bool takes(const AlertRoute& route, v1::AlertKind kind) {
  const bool only_a_warning = kind == v1::ALERT_KIND_SENSOR || kind == v1::ALERT_KIND_SYSTEM ||
                              kind == v1::ALERT_KIND_UNKNOWN_VERDICT;
  return (route.kinds.empty() || route.kinds.contains(kind)) &&
         !(route.critical_only && only_a_warning);
}

// Mail makes one route for each recipient, so that a refused address holds up no other.
std::vector<AlertRoute> read_routes(const TomlTable& table) {
  AlertRoute route{.destination = read_destination(table)};
  refuse(table, {"interval_s"}, "is only for a heartbeat");
  table.require("name", "name = \"duty-engineer\"");
  route.name = *table.text("name");
  if (route.name.empty() || one_line(route.name) != route.name) {
    table.fail("name", "name must be one line of text");
  }
  for (const std::string_view key : {"buildings", "kinds", "to"}) {
    if (table.has(key) && table.texts(key).empty()) {
      table.fail(key, fmt::format("{} is empty, so this route would carry nothing", key));
    }
  }
  for (const std::string& building : table.texts("buildings")) route.buildings.insert(building);
  route.kinds = read_kinds(table);
  route.critical_only = table.choice("severity", {"warning", "critical"}) == 1;
  for (const int number : route.kinds) {
    const auto kind = static_cast<v1::AlertKind>(number);
    if (takes(route, kind)) continue;
    table.fail("severity", fmt::format("{} alerts are never critical, so this route would carry "
                                       "none; give them a route without severity",
                                       word_for(kind)));
  }
  route.exercises = table.boolean("exercises").value_or(true);
  if (route.destination.protocol != Protocol::kMail) return {route};

  table.require("to", "to = [\"duty@example.org\"]");
  std::vector<AlertRoute> routes;
  for (const std::string& address : table.texts("to")) {
    check_address(table, "to", address);
    routes.push_back(route);
    routes.back().name += "/" + address;
    routes.back().destination.to = address;
  }
  return routes;
}

HeartbeatRoute read_heartbeat(const TomlTable& table) {
  check_keys(table);
  if (read_url(table).protocol == Protocol::kMail) {
    table.fail("url", "a heartbeat goes to a webhook or an MQTT broker, not by mail");
  }
  refuse(table, {"name", "format", "buildings", "severity", "kinds", "exercises"},
         "is only for a route");
  HeartbeatRoute heartbeat{.destination = read_destination(table)};
  heartbeat.interval = read_span(table, "interval_s", {0.1, 86'400}, heartbeat.interval);
  return heartbeat;
}

bool has_route(const AlertSettings& settings, const std::string& name) {
  return std::ranges::find(settings.routes, name, &AlertRoute::name) != settings.routes.end();
}

}  // namespace

AlertSettings read_alert_settings(const TomlTable& table) {
  table.allow_only({"public_url", "sender", "clear_after_s", "route", "heartbeat"});
  AlertSettings settings;
  if (const std::optional<std::string> url = table.text("public_url")) {
    if (!printable_without(*url, "#?\"<>") ||
        !(url->starts_with("http://") || url->starts_with("https://"))) {
      table.fail("public_url", "public_url must be like \"https://plumbline.example.org\"");
    }
    settings.public_url = *url;
  }
  settings.sender = table.text("sender").value_or(settings.sender);
  if (!printable_without(settings.sender, ",<&")) {
    table.fail("sender", "sender must be like \"plumbline@example.org\", with no space , < or &");
  }
  settings.clear_after = read_span(table, "clear_after_s", {0, 86'400}, settings.clear_after);
  for (const TomlTable& entry : table.tables("route")) {
    for (AlertRoute& route : read_routes(entry)) {
      if (has_route(settings, route.name)) {
        entry.fail("name", fmt::format("there is already a route \"{}\"", route.name));
      }
      settings.routes.push_back(std::move(route));
    }
  }
  for (const TomlTable& entry : table.tables("heartbeat")) {
    settings.heartbeats.push_back(read_heartbeat(entry));
  }
  return settings;
}

void add_webhook(AlertSettings& settings, const std::string& url) {
  AlertRoute route{.name = "webhook"};
  for (int number = 2; has_route(settings, route.name); ++number) {
    route.name = fmt::format("webhook-{}", number);
  }
  try {
    route.destination = destination_at(Secret(url));
    if (route.destination.protocol != Protocol::kWebhook) throw std::invalid_argument("not HTTP");
  } catch (const std::invalid_argument&) {
    throw std::invalid_argument("--webhook needs a URL such as https://example.org/hook");
  }
  settings.routes.push_back(std::move(route));
}

std::vector<std::string> route_warnings(const AlertSettings& settings,
                                        const std::set<std::string>& buildings) {
  std::vector<std::string> warnings;
  for (const AlertRoute& route : settings.routes) {
    for (const std::string& building : route.buildings) {
      if (buildings.contains(building)) continue;
      warnings.push_back(fmt::format(R"(route "{}" names building "{}", which this server lacks)",
                                     route.name, one_line(building)));
    }
  }
  if (settings.routes.empty()) return warnings;
  for (const std::string& building : buildings) {
    const auto carried = [&](v1::AlertKind kind) {
      return std::ranges::any_of(settings.routes, [&](const AlertRoute& route) {
        return (route.buildings.empty() || route.buildings.contains(building)) &&
               takes(route, kind);
      });
    };
    const bool drift = carried(v1::ALERT_KIND_DRIFT);
    if (drift && carried(v1::ALERT_KIND_UNKNOWN_VERDICT)) continue;
    warnings.push_back(fmt::format(R"(no route carries the {} alerts of building "{}")",
                                   drift ? "unknown_verdict" : "drift", building));
  }
  return warnings;
}

}  // namespace plumbline::server
