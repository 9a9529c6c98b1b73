#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace plumbline::ingest {

// One spelling for each IPv4 or IPv6 address, so that two can be compared. Nothing for other text.
std::optional<std::string> canonical_address(const std::string& text);

// This goes by the spelling and never asks a name server, whose answer another party may control.
bool is_loopback(const std::string& host);

// HOST:PORT, with brackets round an IPv6 address.
std::string host_and_port(const std::string& host, std::uint16_t port);

}  // namespace plumbline::ingest
