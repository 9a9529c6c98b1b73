#pragma once

#include <curl/curl.h>

#include <filesystem>
#include <optional>
#include <stdexcept>
#include <string>

// The set-up that every use of libcurl shares. Each function throws std::runtime_error if libcurl
// refuses it.

namespace plumbline::inline base {

// Needed before curl_multi_init. A CurlTransfer calls it by itself.
void start_curl();

// Nothing if the URL lacks that part, or is no URL of a scheme that libcurl knows.
std::optional<std::string> url_part(const std::string& url, CURLUPart part);

struct CurlTarget {
  std::string url;
  bool is_on_this_machine = false;  // A proxy that the environment names is then not used.
  std::filesystem::path ca_file;    // Replaces the system's authorities, unless it is empty.
};

// A libcurl handle, and what it points to.
struct CurlTransfer {
  CurlTransfer();
  ~CurlTransfer();
  CurlTransfer(const CurlTransfer&) = delete;
  CurlTransfer& operator=(const CurlTransfer&) = delete;

  // Forgets the last request's options but keeps its connection.
  void prepare(const CurlTarget& target);
  template <typename Value>
  void set(CURLoption option, Value value) const {
    if (const CURLcode code = curl_easy_setopt(easy, option, value); code != CURLE_OK) {
      throw std::runtime_error(curl_easy_strerror(code));
    }
  }
  void add_header(const std::string& line) { headers = curl_slist_append(headers, line.c_str()); }

  // The code of the server's last answer, or 0.
  long status() const;

  CURL* easy = nullptr;
  curl_slist* headers = nullptr;
  curl_slist* recipients = nullptr;
  curl_mime* mime = nullptr;

 private:
  void free_parts();
};

}  // namespace plumbline::inline base
