#include "ingest/sources/address.h"

#include <charconv>
#include <cstdint>
#include <stdexcept>

#include "ingest/sources/ip_address.h"

namespace plumbline::ingest {

Address Address::parse(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  if (colon != std::string::npos) {
    std::string host = text.substr(0, colon);
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    if (bracketed) host = host.substr(1, host.size() - 2);
    std::uint16_t port = 0;
    const char* end = text.data() + text.size();
    const auto [rest, error] = std::from_chars(text.data() + colon + 1, end, port);
    const bool plain = !host.empty() && host.find_first_of(":/[] ") == std::string::npos;
    if (error == std::errc() && rest == end &&
        (bracketed ? canonical_address(host).has_value() : plain)) {
      return {host, port};
    }
  }
  throw std::invalid_argument("\"" + text +
                              "\" is not an address; write HOST:PORT, such as 127.0.0.1:7470");
}

std::string Address::text() const {
  return host_and_port(host, port);
}

}  // namespace plumbline::ingest
