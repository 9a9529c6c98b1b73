#include "server/cli/client.h"

#include <algorithm>
#include <cstdlib>

#include "base/text_file.h"
#include "ingest/sources/address.h"
#include "ingest/sources/ip_address.h"

namespace plumbline::server {
namespace {

std::string read_token(const ServerArguments& server) {
  const char* variable = std::getenv("PLUMBLINE_TOKEN");
  std::string token = variable != nullptr ? variable : "";
  if (!server.token_file.empty()) token = read_text(server.token_file);
  token.erase(0, token.find_first_not_of(" \t\r\n"));
  token.erase(token.find_last_not_of(" \t\r\n") + 1);
  const auto is_visible = [](unsigned char letter) { return letter > ' ' && letter <= '~'; };
  if (!std::ranges::all_of(token, is_visible) || (token.empty() && !server.token_file.empty())) {
    throw std::invalid_argument(
        (server.token_file.empty() ? "$PLUMBLINE_TOKEN" : server.token_file) +
        " must hold one token, as `plumbline tokens create` printed it, and nothing else");
  }
  return token;
}

ClientTarget target_of(const ServerArguments& server) {
  ClientTarget target = {server.address};
  if (const std::string token = read_token(server); !token.empty()) {
    target.headers["authorization"] = "Bearer " + token;
  }
  const std::string host = ingest::Address::parse(server.address).host;
  const bool is_local = host == "0.0.0.0" || ingest::is_loopback(host);
  const bool asks_for_tls = server.tls || !server.tls_ca.empty();
  if (asks_for_tls && server.no_tls) {
    throw std::invalid_argument("--no-tls cannot go with --tls or --tls-ca");
  }
  target.uses_tls = asks_for_tls || (!is_local && !server.no_tls);
  if (server.tls_ca.empty()) return target;
  target.trusted_certificates = read_text(server.tls_ca);
  if (first_certificate(target.trusted_certificates).empty()) {
    throw std::invalid_argument(server.tls_ca + " holds no certificate in PEM form");
  }
  return target;
}

}  // namespace

std::vector<Option> ServerArguments::options() {
  return {
      {"--server", &address, "The server's gRPC address, HOST:PORT"},
      {"--token-file", &token_file, "A file that holds a token; or set $PLUMBLINE_TOKEN"},
      {"--tls", &tls, "Use TLS, which is the default for any address but loopback"},
      {"--tls-ca", &tls_ca, "Use TLS, and trust the certificates in this PEM file"},
      {"--no-tls", &no_tls, "Do not use TLS, as inside a tunnel that encrypts"},
  };
}

Client::Client(const ServerArguments& server) : GrpcClient(target_of(server)) {}

}  // namespace plumbline::server
