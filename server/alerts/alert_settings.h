#pragma once

#include <chrono>
#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "base/secret.h"

#include "base/toml_table.h"

namespace plumbline::server {

enum class Protocol { kWebhook, kMail, kMqtt };
enum class MessageFormat { kJson, kCap, kText };

// Where messages go, and how.
struct Destination {
  Protocol protocol = Protocol::kWebhook;
  MessageFormat format = MessageFormat::kJson;
  Secret url;
  std::string host;  // From the URL.
  int port = 0;
  bool tls = false;
  std::filesystem::path ca_file;  // Empty for the system's authorities.
  std::string username;
  Secret password;
  std::chrono::milliseconds timeout = std::chrono::seconds(10);  // For one attempt.

  Secret signing_key;  // Webhook: the key's bytes.
  Secret token;        // Webhook: a bearer token.
  std::string from;    // Mail.
  std::string to;
  std::string topic = "plumbline";  // MQTT: the first levels of every topic.
  bool mqtt_5 = true;               // Otherwise 3.1.1.

  bool operator==(const Destination&) const = default;
};

struct AlertRoute {
  std::string name;  // The outbox knows a route by it.
  Destination destination;
  std::set<std::string> buildings;  // Empty for all. Alerts about the server pass in any case.
  std::set<int> kinds;              // v1::AlertKind values; empty for all.
  bool critical_only = false;
  bool exercises = true;
};

struct HeartbeatRoute {
  Destination destination;
  std::chrono::milliseconds interval = std::chrono::seconds(60);
};

struct AlertSettings {
  std::string public_url;            // Where people reach the dashboard, for the link in an alert.
  std::string sender = "plumbline";  // CAP's name for this server.
  // A fault that returns within this time is intermittent, and must stay away as long to clear.
  std::chrono::milliseconds clear_after = std::chrono::minutes(10);
  std::vector<AlertRoute> routes;
  std::vector<HeartbeatRoute> heartbeats;
};

// Reads the [alerts] section of the server's file.
AlertSettings read_alert_settings(const TomlTable& table);

// Adds the route that `--webhook URL` stands for: every alert, as JSON. Throws
// std::invalid_argument for anything but an HTTP URL.
void add_webhook(AlertSettings& settings, const std::string& url);

// A warning for each building that a route names and the server lacks, as after a misspelling, and
// for each building that no route covers while others are.
std::vector<std::string> route_warnings(const AlertSettings& settings,
                                        const std::set<std::string>& buildings);

}  // namespace plumbline::server
