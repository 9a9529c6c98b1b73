#include "ingest/sources/ip_address.h"

#include <arpa/inet.h>

#include <array>

namespace plumbline::ingest {

std::optional<std::string> canonical_address(const std::string& text) {
  std::array<char, INET6_ADDRSTRLEN> spelling{};
  if (in_addr v4{}; ::inet_pton(AF_INET, text.c_str(), &v4) == 1) {
    return ::inet_ntop(AF_INET, &v4, spelling.data(), spelling.size());
  }
  in6_addr v6{};
  if (::inet_pton(AF_INET6, text.c_str(), &v6) != 1) return std::nullopt;
  constexpr int kMappedV4Offset = 12;
  return IN6_IS_ADDR_V4MAPPED(&v6)
             ? ::inet_ntop(AF_INET, &v6.s6_addr[kMappedV4Offset], spelling.data(), spelling.size())
             : ::inet_ntop(AF_INET6, &v6, spelling.data(), spelling.size());
}

bool is_loopback(const std::string& host) {
  const std::string address = canonical_address(host).value_or("");
  return host == "localhost" || address == "::1" || address.starts_with("127.");
}

std::string host_and_port(const std::string& host, std::uint16_t port) {
  const bool v6 = host.find(':') != std::string::npos;
  return (v6 ? '[' + host + ']' : host) + ':' + std::to_string(port);
}

}  // namespace plumbline::ingest
