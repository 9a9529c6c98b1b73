#include "base/curl_transfer.h"

#include <memory>
#include <utility>

namespace plumbline::inline base {

void start_curl() {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  if (started != CURLE_OK) throw std::runtime_error("libcurl cannot start");
}

std::optional<std::string> url_part(const std::string& url, CURLUPart part) {
  const std::unique_ptr<CURLU, decltype(&curl_url_cleanup)> parsed(curl_url(), curl_url_cleanup);
  char* text = nullptr;
  if (curl_url_set(parsed.get(), CURLUPART_URL, url.c_str(), 0) != CURLUE_OK ||
      curl_url_get(parsed.get(), part, &text, 0) != CURLUE_OK) {
    return std::nullopt;
  }
  const std::unique_ptr<char, decltype(&curl_free)> owner(text, curl_free);
  return text;
}

CurlTransfer::CurlTransfer() {
  start_curl();
  easy = curl_easy_init();
  if (easy == nullptr) throw std::runtime_error("libcurl cannot start a transfer");
}

CurlTransfer::~CurlTransfer() {
  curl_easy_cleanup(easy);
  free_parts();
}

void CurlTransfer::free_parts() {
  curl_mime_free(std::exchange(mime, nullptr));
  curl_slist_free_all(std::exchange(headers, nullptr));
  curl_slist_free_all(std::exchange(recipients, nullptr));
}

void CurlTransfer::prepare(const CurlTarget& target) {
  curl_easy_reset(easy);
  free_parts();
  set(CURLOPT_URL, target.url.c_str());
  set(CURLOPT_NOSIGNAL, 1L);
#if LIBCURL_VERSION_NUM >= 0x075700
  set(CURLOPT_QUICK_EXIT, 1L);  // A timeout does not wait for a hung name look-up.
#endif
  if (target.is_on_this_machine) set(CURLOPT_PROXY, "");
  if (!target.ca_file.empty()) {
    set(CURLOPT_CAINFO, target.ca_file.c_str());
    set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }
}

long CurlTransfer::status() const {
  long status = 0;
  curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
  return status;
}

}  // namespace plumbline::inline base
