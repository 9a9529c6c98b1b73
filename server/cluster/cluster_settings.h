#pragma once

#include <string>

#include "base/toml_table.h"

namespace plumbline::server {

struct ClusterSettings {
  std::string node;       // Empty for a single server.
  std::string advertise;  // HOST:PORT at which the others reach this node's gRPC port.

  // Throws std::invalid_argument.
  void validate(const std::string& database_url) const;
};

// Reads the [cluster] section of the server's file.
ClusterSettings read_cluster_settings(const TomlTable& table);

}  // namespace plumbline::server
