#include "ingest/sources/http_get.h"

#include <fmt/format.h>

#include <optional>
#include <stdexcept>

#include "base/curl_transfer.h"
#include "ingest/sources/ip_address.h"

namespace plumbline::ingest {
namespace {

struct Download {
  const HttpLimits& limits;
  std::string body;
};

std::size_t append(char* bytes, std::size_t /*one*/, std::size_t count, Download* download) {
  if (download->body.size() + count > download->limits.largest_bytes) return 0;
  download->body.append(bytes, count);
  return count;
}

int should_stop(Download* download, curl_off_t /*expected*/, curl_off_t /*received*/,
                curl_off_t /*to_send*/, curl_off_t /*sent*/) {
  return download->limits.stop.stop_requested() ? 1 : 0;
}

}  // namespace

std::string http_get(const std::string& url, const HttpLimits& limits) {
  constexpr long kMostRedirects = 3;
  constexpr long kOk = 200, kNoContent = 204;
  const std::string host = url_part(url, CURLUPART_HOST).value_or("the service");
  Download download = {limits};
  CurlTransfer transfer;
  transfer.prepare({.url = url, .is_on_this_machine = is_loopback(host) || host == "[::1]"});
  transfer.set(CURLOPT_PROTOCOLS_STR, "http,https");
  transfer.set(CURLOPT_REDIR_PROTOCOLS_STR,
               url_part(url, CURLUPART_SCHEME) == "https" ? "https" : "http,https");
  transfer.set(CURLOPT_FOLLOWLOCATION, 1L);
  transfer.set(CURLOPT_MAXREDIRS, kMostRedirects);
  transfer.set(CURLOPT_USERAGENT, "plumbline/1");
  transfer.set(CURLOPT_ACCEPT_ENCODING, "");
  transfer.set(CURLOPT_TIMEOUT_MS, static_cast<long>(1000 * limits.longest_s));
  transfer.set(CURLOPT_WRITEFUNCTION, &append);
  transfer.set(CURLOPT_WRITEDATA, &download);
  transfer.set(CURLOPT_XFERINFOFUNCTION, &should_stop);
  transfer.set(CURLOPT_XFERINFODATA, &download);
  transfer.set(CURLOPT_NOPROGRESS, 0L);
  const CURLcode outcome = curl_easy_perform(transfer.easy);
  if (outcome == CURLE_WRITE_ERROR) {
    throw std::runtime_error(
        fmt::format("{} sent more than {} MiB", host, limits.largest_bytes >> 20));
  }
  if (outcome != CURLE_OK) {
    throw std::runtime_error(fmt::format("{}: {}", host, curl_easy_strerror(outcome)));
  }
  const long status = transfer.status();
  if (status != kOk && status != kNoContent) {
    throw std::runtime_error(fmt::format("{} answered with HTTP status {}", host, status));
  }
  return std::move(download.body);
}

bool is_plain_http_url(const std::string& url) {
  const std::optional<std::string> scheme = url_part(url, CURLUPART_SCHEME);
  return (scheme == "http" || scheme == "https") && url_part(url, CURLUPART_HOST) &&
         !url_part(url, CURLUPART_USER) && !url_part(url, CURLUPART_FRAGMENT);
}

}  // namespace plumbline::ingest
