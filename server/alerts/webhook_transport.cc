#include <fmt/core.h>
#include <openssl/hmac.h>

#include <algorithm>
#include <array>
#include <ctime>
#include <map>
#include <stdexcept>
#include <utility>

#include "base/version.h"
#include "server/alerts/encoding.h"
#include "server/alerts/route_transfer.h"
#include "server/alerts/transport.h"

namespace plumbline::server {
namespace {

// More than the 200 buildings that one server is sized to alert for at once.
constexpr std::size_t kWebhookConnections = 256;
// Slack, Teams and PagerDuty take only a few messages a second. Sending few at once lets the
// gravest be the ones that get in.
constexpr std::size_t kServiceConnections = 4;
// One wrong header must not silence a route for days.
constexpr std::chrono::seconds kLongestRetryAfter = std::chrono::hours(1);

std::string signature(const Secret& key, const std::string& content) {
  std::array<unsigned char, EVP_MAX_MD_SIZE> digest{};
  unsigned size = 0;
  HMAC(EVP_sha256(), key.reveal().data(), static_cast<int>(key.reveal().size()),
       reinterpret_cast<const unsigned char*>(content.data()), content.size(), digest.data(),
       &size);
  return to_base64({reinterpret_cast<const char*>(digest.data()), size});
}

// The webhook-* headers are those of the Standard Webhooks specification.
void prepare_webhook(CurlTransfer& transfer, const Destination& destination,
                     const Payload& payload) {
  const std::time_t now = std::time(nullptr);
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
    transfer.add_header((destination.token_header.empty() ? "Authorization: Bearer "
                                                          : destination.token_header + ": ") +
                        destination.token.reveal());
  }
  // A burst waits for the first TLS handshake, and shares that connection if it speaks HTTP/2.
  if (destination.tls) transfer.set(CURLOPT_PIPEWAIT, 1L);
  transfer.set(CURLOPT_TIMEOUT_MS, static_cast<long>(destination.timeout.count()));
  if (destination.method != "GET") {
    transfer.add_header("Content-Type: " + payload.content_type);
    transfer.set(CURLOPT_POSTFIELDSIZE, static_cast<long>(payload.body.size()));
    transfer.set(CURLOPT_COPYPOSTFIELDS, payload.body.c_str());
    transfer.set(CURLOPT_CUSTOMREQUEST, destination.method.c_str());
  }
  transfer.set(CURLOPT_HTTPHEADER, transfer.headers);
}

Outcome outcome_of(std::uint64_t ticket, const CurlTransfer& transfer, CURLcode code) {
  if (code != CURLE_OK) return {ticket, failure_of(transfer, code)};
  const long status = transfer.status();
  if (status / 100 == 2) return {ticket};
  Outcome outcome{ticket, fmt::format("the receiver answered HTTP {}", status)};
  curl_off_t wait_s = 0;  // libcurl reads both seconds and a date.
  curl_easy_getinfo(transfer.easy, CURLINFO_RETRY_AFTER, &wait_s);
  if (status / 100 == 3) {
    outcome.error += "; redirects are not followed";
  } else if (wait_s > 0) {
    outcome.retry_after = std::min(std::chrono::seconds(wait_s), kLongestRetryAfter);
    outcome.error += fmt::format(", and asks to be left alone for {} s", wait_s);
  }
  return outcome;
}

CURLM* new_multi() {
  start_curl();
  CURLM* multi = curl_multi_init();
  if (multi == nullptr) throw std::runtime_error("libcurl cannot start");
  return multi;
}

class WebhookTransport : public Transport {
 public:
  explicit WebhookTransport(Destination destination) : destination_(std::move(destination)) {}
  ~WebhookTransport() override {
    for (const auto& entry : requests_) curl_multi_remove_handle(multi_, entry.first);
    requests_.clear();
    curl_multi_cleanup(multi_);
  }

  std::size_t capacity() const override {
    return is_service_format(destination_.format) ? kServiceConnections : kWebhookConnections;
  }

  void start(std::uint64_t ticket, const Payload& payload) override {
    auto transfer = std::make_unique<CurlTransfer>();
    prepare_for(*transfer, destination_,
                (payload.url.empty() ? destination_.url : payload.url).reveal());
    prepare_webhook(*transfer, destination_, payload);
    CURL* easy = transfer->easy;
    if (const CURLMcode code = curl_multi_add_handle(multi_, easy); code != CURLM_OK) {
      throw std::runtime_error(curl_multi_strerror(code));
    }
    requests_[easy] = {ticket,
                       std::move(transfer),
                       {.key = payload.key + "-follow-up",
                        .body = payload.follow_up,
                        .content_type = payload.content_type}};
  }

  void withdraw(std::uint64_t ticket) override {
    const auto found =
        std::ranges::find(requests_, ticket, [](const auto& entry) { return entry.second.ticket; });
    if (found == requests_.end()) return;
    take_out(found->first);
    outcomes_.push_back({ticket, "withdrawn"});
  }

  std::vector<Outcome> work(int wake_descriptor, std::chrono::milliseconds limit) override {
    int count = 0;
    curl_multi_perform(multi_, &count);
    while (const CURLMsg* message = curl_multi_info_read(multi_, &count)) {
      finish(message->easy_handle, message->data.result);
    }
    if (outcomes_.empty()) {
      curl_waitfd wake{.fd = wake_descriptor, .events = CURL_WAIT_POLLIN};
      curl_multi_poll(multi_, &wake, 1, static_cast<int>(limit.count()), nullptr);
    }
    return std::exchange(outcomes_, {});
  }

 private:
  struct Request {
    std::uint64_t ticket = 0;
    std::unique_ptr<CurlTransfer> transfer;
    Payload follow_up;  // With no body if there is none.
  };

  Request take_out(CURL* easy) {
    curl_multi_remove_handle(multi_, easy);
    return std::move(requests_.extract(easy).mapped());
  }

  void finish(CURL* easy, CURLcode code) {
    const Request request = take_out(easy);
    Outcome outcome = outcome_of(request.ticket, *request.transfer, code);
    if (!outcome.error.empty() || request.follow_up.body.empty()) {
      outcomes_.push_back(std::move(outcome));
      return;
    }
    try {
      start(request.ticket, request.follow_up);
    } catch (const std::runtime_error& error) {
      outcomes_.push_back({request.ticket, error.what()});
    }
  }

  Destination destination_;
  CURLM* multi_ = new_multi();
  std::map<CURL*, Request> requests_;
  std::vector<Outcome> outcomes_;
};

}  // namespace

std::unique_ptr<Transport> make_webhook_transport(const Destination& destination) {
  return std::make_unique<WebhookTransport>(destination);
}

}  // namespace plumbline::server
