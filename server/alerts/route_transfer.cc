#include "server/alerts/route_transfer.h"

#include <system_error>

namespace plumbline::server {
namespace {

std::size_t discard(char* /*bytes*/, std::size_t size, std::size_t count, void* /*context*/) {
  return size * count;
}

}  // namespace

void prepare_for(CurlTransfer& transfer, const Destination& destination, const std::string& url) {
  const std::string& host = destination.host;
  transfer.prepare(
      {.url = url,
       .is_on_this_machine = host == "localhost" || host == "127.0.0.1" || host == "::1",
       .ca_file = destination.ca_file});
  transfer.set(CURLOPT_WRITEFUNCTION, &discard);
  if (!destination.username.empty()) {
    transfer.set(CURLOPT_USERNAME, destination.username.c_str());
    transfer.set(CURLOPT_PASSWORD, destination.password.reveal().c_str());
  }
  // With a folder of authorities as well as the bundle, libcurl parses the bundle anew for each
  // connection.
  if (curl_version_info(CURLVERSION_NOW)->cainfo != nullptr) {
    transfer.set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }
}

std::string failure_of(const CurlTransfer& transfer, CURLcode code) {
  long system_error = 0;
  curl_easy_getinfo(transfer.easy, CURLINFO_OS_ERRNO, &system_error);
  if (code == CURLE_PEER_FAILED_VERIFICATION) {
    return "the certificate is not trusted, or is for another host; see ca_file";
  }
  if (code == CURLE_COULDNT_CONNECT && system_error != 0) {
    return "cannot connect: " + std::generic_category().message(static_cast<int>(system_error));
  }
  return curl_easy_strerror(code);
}

}  // namespace plumbline::server
