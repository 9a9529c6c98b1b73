#pragma once

#include <string>

namespace plumbline::server {

class TomlTable;

struct AlertSettings {
  std::string public_url;  // Where people reach the dashboard, for the link in an alert.
};

// Reads the [alerts] section of the server's file.
AlertSettings read_alert_settings(const TomlTable& table);

// Adds the route that `--webhook URL` stands for: every alert, as JSON.
void add_webhook(AlertSettings& settings, const std::string& url);

}  // namespace plumbline::server
