#include "server/api/sign_in/provider_link.h"

#include <stdexcept>

#include "base/caller.h"
#include "base/curl_transfer.h"
#include "base/version.h"
#include "base/words.h"
#include "ingest/sources/ip_address.h"
#include "server/alerts/encoding.h"

namespace plumbline::server {
namespace {

constexpr long kTimeoutS = 10;
constexpr std::size_t kLargestReplyBytes = 1 << 20;

// Empty for a text that is no URL.
std::string host_of(const std::string& url) {
  return lower_case(url_part(url, CURLUPART_HOST).value_or(""));
}

bool is_on_this_machine(const std::string& url) {
  const std::string host = host_of(url);
  return host == "[::1]" || ingest::is_loopback(host);
}

std::size_t collect(char* bytes, std::size_t size, std::size_t count, void* context) {
  auto& body = *static_cast<std::string*>(context);
  body.append(bytes, size * count);
  return body.size() > kLargestReplyBytes ? 0 : size * count;
}

int abort_if_stopping(void* stopping, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
  return *static_cast<const std::atomic<bool>*>(stopping) ? 1 : 0;
}

std::string cause_of(CURLcode code) {
  if (code == CURLE_PEER_FAILED_VERIFICATION) {
    return "its certificate is not trusted, or is for another host; see ca_file";
  }
  if (code == CURLE_WRITE_ERROR) return "its reply is larger than 1 MiB";
  return lower_case(curl_easy_strerror(code));
}

// Throws std::runtime_error with the cause when there is no whole reply.
ProviderReply perform(const ProviderRequest& request, const std::filesystem::path& ca_file,
                      const std::atomic<bool>& stopping) {
  ProviderReply reply;
  CurlTransfer transfer;
  transfer.prepare({.url = request.url,
                    .is_on_this_machine = is_on_this_machine(request.url),
                    .ca_file = ca_file});
  transfer.add_header("Accept: application/json");
  transfer.add_header("Expect:");
  transfer.add_header("User-Agent: plumbline/" + std::string(version()));
  if (!request.authorization.empty()) {
    transfer.add_header("Authorization: " + one_line(request.authorization));
  }
  transfer.set(CURLOPT_HTTPHEADER, transfer.headers);
  transfer.set(CURLOPT_TIMEOUT, kTimeoutS);
  transfer.set(CURLOPT_WRITEFUNCTION, &collect);
  transfer.set(CURLOPT_WRITEDATA, &reply.body);
  transfer.set(CURLOPT_NOPROGRESS, 0L);
  transfer.set(CURLOPT_XFERINFOFUNCTION, &abort_if_stopping);
  transfer.set(CURLOPT_XFERINFODATA, &stopping);
  if (!request.form.empty()) transfer.set(CURLOPT_POSTFIELDS, request.form.c_str());
  if (const CURLcode code = curl_easy_perform(transfer.easy); code != CURLE_OK) {
    throw std::runtime_error(cause_of(code));
  }
  reply.status = transfer.status();
  return reply;
}

}  // namespace

UrlSafety url_safety(const std::string& url) {
  const std::string scheme = lower_case(url_part(url, CURLUPART_SCHEME).value_or(""));
  if (scheme == "https") return UrlSafety::kEncrypted;
  return scheme == "http" && is_on_this_machine(url) ? UrlSafety::kLoopback : UrlSafety::kUnsafe;
}

std::string form_encoded(const std::vector<std::pair<std::string, std::string>>& fields) {
  std::string form;
  for (const auto& [name, value] : fields) {
    form += (form.empty() ? "" : "&") + name + "=" + percent_encoded(value);
  }
  return form;
}

ProviderReply ask_provider(const ProviderRequest& request, const std::filesystem::path& ca_file,
                           const std::atomic<bool>& stopping) {
  try {
    return perform(request, ca_file, stopping);
  } catch (const std::runtime_error& error) {
    throw ApiError(ErrorCode::kUnavailable, "the sign-in provider at " + host_of(request.url) +
                                                " cannot be reached: " + error.what());
  }
}

}  // namespace plumbline::server
