// Webhooks and mail.

#include <curl/curl.h>
#include <fmt/core.h>
#include <openssl/hmac.h>

#include <array>
#include <ctime>
#include <map>
#include <stdexcept>
#include <system_error>

#include "base/version.h"
#include "server/alerts/encoding.h"
#include "server/alerts/transport.h"

namespace plumbline::server {
namespace {

// More than the 200 buildings that one server is sized to alert for at once.
constexpr long kWebhookConnections = 256;
// For each recipient. Mail servers turn away a client that opens many.
constexpr long kMailConnections = 2;

struct Transfer {
  Transfer() {
    if (easy == nullptr) throw std::runtime_error("libcurl cannot start a transfer");
  }
  ~Transfer() {
    curl_easy_cleanup(easy);
    curl_mime_free(mime);
    curl_slist_free_all(headers);
    curl_slist_free_all(recipients);
  }
  Transfer(const Transfer&) = delete;
  Transfer& operator=(const Transfer&) = delete;

  template <typename Value>
  void set(CURLoption option, Value value) const {
    if (const CURLcode code = curl_easy_setopt(easy, option, value); code != CURLE_OK) {
      throw std::runtime_error(curl_easy_strerror(code));
    }
  }
  void add_header(const std::string& line) { headers = curl_slist_append(headers, line.c_str()); }

  CURL* easy = curl_easy_init();
  curl_slist* headers = nullptr;
  curl_slist* recipients = nullptr;
  curl_mime* mime = nullptr;
  std::uint64_t ticket = 0;
};

std::size_t discard(char* /*bytes*/, std::size_t size, std::size_t count, void* /*context*/) {
  return size * count;
}

std::string signature(const Secret& key, const std::string& content) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  HMAC(EVP_sha256(), key.reveal().data(), static_cast<int>(key.reveal().size()),
       reinterpret_cast<const unsigned char*>(content.data()), content.size(), digest.data(),
       &size);
  return to_base64({reinterpret_cast<const char*>(digest.data()), size});
}

// The webhook-* headers are those of the Standard Webhooks specification.
void prepare_webhook(Transfer& transfer, const Destination& destination, const Payload& payload) {
  const std::time_t now = std::time(nullptr);
  transfer.add_header("Content-Type: " + payload.content_type);
  transfer.add_header(fmt::format("User-Agent: plumbline/{}", version()));
  transfer.add_header("Expect:");  // Saves a round trip.
  transfer.add_header("Idempotency-Key: " + payload.key);
  transfer.add_header("webhook-id: " + payload.key);
  transfer.add_header(fmt::format("webhook-timestamp: {}", now));
  if (!destination.signing_key.empty()) {
    const std::string content = fmt::format("{}.{}.{}", payload.key, now, payload.body);
    transfer.add_header("webhook-signature: v1," + signature(destination.signing_key, content));
  }
  if (!destination.token.empty()) {
    transfer.add_header("Authorization: Bearer " + destination.token.reveal());
  }
  // A burst waits for the first TLS handshake, and shares that connection if it speaks HTTP/2.
  if (destination.tls) transfer.set(CURLOPT_PIPEWAIT, 1L);
  transfer.set(CURLOPT_POSTFIELDSIZE, static_cast<long>(payload.body.size()));
  transfer.set(CURLOPT_COPYPOSTFIELDS, payload.body.c_str());
}

std::string mail_date() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  gmtime_r(&now, &parts);
  std::array<char, 40> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %T +0000", &parts)};
}

void prepare_mail(Transfer& transfer, const Destination& destination, const Payload& payload) {
  transfer.set(CURLOPT_USE_SSL,
               static_cast<long>(destination.tls ? CURLUSESSL_ALL : CURLUSESSL_NONE));
  transfer.set(CURLOPT_MAIL_FROM, destination.from.c_str());
  transfer.recipients = curl_slist_append(nullptr, destination.to.c_str());
  transfer.set(CURLOPT_MAIL_RCPT, transfer.recipients);
  transfer.add_header("Date: " + mail_date());
  transfer.add_header("From: " + destination.from);
  transfer.add_header("To: " + destination.to);
  transfer.add_header("Subject: " + mail_header_text(payload.subject));
  // With the recipient in it, or a server that drops repeated ids would serve only the first.
  transfer.add_header(fmt::format("Message-ID: <{}.{}{}>", payload.key,
                                  percent_encoded(destination.to),
                                  destination.from.substr(destination.from.find('@'))));
  transfer.add_header("Auto-Submitted: auto-generated");

  transfer.mime = curl_mime_init(transfer.easy);
  const auto add_part = [&](const std::string& content, const char* type, const char* encoding) {
    curl_mimepart* part = curl_mime_addpart(transfer.mime);
    curl_mime_data(part, content.data(), content.size());
    curl_mime_type(part, type);
    curl_mime_encoder(part, encoding);
    return part;
  };
  std::string text;
  for (const char byte : payload.text) text += byte == '\n' ? "\r\n" : std::string(1, byte);
  add_part(text, "text/plain; charset=utf-8", "quoted-printable");
  if (destination.format != MessageFormat::kText) {
    curl_mime_filename(add_part(payload.body, payload.content_type.c_str(), "base64"),
                       destination.format == MessageFormat::kCap ? "alert.xml" : "alert.json");
  }
  transfer.set(CURLOPT_MIMEPOST, transfer.mime);
}

void prepare_connection(const Transfer& transfer, const Destination& destination) {
  transfer.set(CURLOPT_URL, destination.url.reveal().c_str());
  transfer.set(CURLOPT_NOSIGNAL, 1L);
  transfer.set(CURLOPT_TIMEOUT_MS, static_cast<long>(destination.timeout.count()));
  transfer.set(CURLOPT_WRITEFUNCTION, &discard);
#if LIBCURL_VERSION_NUM >= 0x075700
  transfer.set(CURLOPT_QUICK_EXIT, 1L);  // A timeout does not wait for a hung name look-up.
#endif
  if (!destination.username.empty()) {
    transfer.set(CURLOPT_USERNAME, destination.username.c_str());
    transfer.set(CURLOPT_PASSWORD, destination.password.reveal().c_str());
  }
  if (destination.host == "localhost" || destination.host == "127.0.0.1" ||
      destination.host == "::1") {
    transfer.set(CURLOPT_PROXY, "");
  }
  if (!destination.ca_file.empty()) transfer.set(CURLOPT_CAINFO, destination.ca_file.c_str());
  // With a folder of authorities as well as the bundle, libcurl parses the bundle anew for each
  // connection. And ca_file is meant to replace the system's authorities.
  if (!destination.ca_file.empty() || curl_version_info(CURLVERSION_NOW)->cainfo != nullptr) {
    transfer.set(CURLOPT_CAPATH, static_cast<const char*>(nullptr));
  }
}

// From codes alone: libcurl's own messages and a server's replies can quote the URL.
std::string failure(CURL* easy, CURLcode code, Protocol protocol) {
  long status = 0;
  long system_error = 0;
  curl_easy_getinfo(easy, CURLINFO_RESPONSE_CODE, &status);
  curl_easy_getinfo(easy, CURLINFO_OS_ERRNO, &system_error);
  if (protocol == Protocol::kMail && code != CURLE_OK && status >= 400) {
    return fmt::format("the mail server answered {}", status);
  }
  if (code == CURLE_USE_SSL_FAILED) return "the mail server does not offer STARTTLS";
  if (code == CURLE_PEER_FAILED_VERIFICATION) {
    return "the certificate is not trusted, or is for another host; see ca_file";
  }
  if (code == CURLE_COULDNT_CONNECT && system_error != 0) {
    return "cannot connect: " + std::generic_category().message(static_cast<int>(system_error));
  }
  if (code != CURLE_OK) return curl_easy_strerror(code);
  if (protocol == Protocol::kMail || status / 100 == 2) return "";
  return fmt::format("the receiver answered HTTP {}{}", status,
                     status / 100 == 3 ? "; redirects are not followed" : "");
}

CURLM* new_multi() {
  static const CURLcode started = curl_global_init(CURL_GLOBAL_DEFAULT);
  CURLM* multi = started == CURLE_OK ? curl_multi_init() : nullptr;
  if (multi == nullptr) throw std::runtime_error("libcurl cannot start");
  return multi;
}

class CurlTransport : public Transport {
 public:
  explicit CurlTransport(Destination destination) : destination_(std::move(destination)) {}
  ~CurlTransport() override {
    for (const auto& entry : transfers_) curl_multi_remove_handle(multi_, entry.first);
    transfers_.clear();
    curl_multi_cleanup(multi_);
  }

  std::size_t capacity() const override {
    return destination_.protocol == Protocol::kMail ? kMailConnections : kWebhookConnections;
  }

  void start(std::uint64_t ticket, const Payload& payload) override {
    auto transfer = std::make_unique<Transfer>();
    transfer->ticket = ticket;
    prepare_connection(*transfer, destination_);
    (destination_.protocol == Protocol::kMail ? prepare_mail : prepare_webhook)(
        *transfer, destination_, payload);
    transfer->set(CURLOPT_HTTPHEADER, transfer->headers);
    CURL* easy = transfer->easy;
    if (const CURLMcode code = curl_multi_add_handle(multi_, easy); code != CURLM_OK) {
      throw std::runtime_error(curl_multi_strerror(code));
    }
    transfers_[easy] = std::move(transfer);
  }

  std::vector<Outcome> work(int wake_descriptor, std::chrono::milliseconds limit) override {
    int count = 0;
    curl_multi_perform(multi_, &count);
    std::vector<Outcome> outcomes;
    while (const CURLMsg* message = curl_multi_info_read(multi_, &count)) {
      CURL* easy = message->easy_handle;
      outcomes.push_back({transfers_.at(easy)->ticket,
                          failure(easy, message->data.result, destination_.protocol)});
      curl_multi_remove_handle(multi_, easy);
      transfers_.erase(easy);
    }
    if (outcomes.empty()) {
      curl_waitfd wake{.fd = wake_descriptor, .events = CURL_WAIT_POLLIN};
      curl_multi_poll(multi_, &wake, 1, static_cast<int>(limit.count()), nullptr);
    }
    return outcomes;
  }

 private:
  Destination destination_;
  CURLM* multi_ = new_multi();
  std::map<CURL*, std::unique_ptr<Transfer>> transfers_;
};

}  // namespace

std::unique_ptr<Transport> make_curl_transport(const Destination& destination) {
  return std::make_unique<CurlTransport>(destination);
}

}  // namespace plumbline::server
