#include <fmt/core.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <openssl/ssl.h>
#include <poll.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <map>
#include <system_error>
#include <utility>

#include "server/alerts/transport.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;
using std::chrono::milliseconds;

constexpr int kKeepAliveS = 15;
constexpr int kAtLeastOnce = 1;
constexpr std::size_t kMessagesUnderWay = 256;
// The connection is kept up while idle, so that an alert need not wait for a handshake.
constexpr std::chrono::seconds kIdleReconnect(10);
constexpr milliseconds kHousekeeping(250);  // Keep-alives and timeouts are checked this often.

std::string describe(int code) {
  if (code == MOSQ_ERR_ERRNO) return std::generic_category().message(errno);
  if (code == MOSQ_ERR_TLS) return "TLS failed; check the broker's certificate and ca_file";
  return mosquitto_strerror(code);
}

class MqttTransport : public Transport {
 public:
  explicit MqttTransport(Destination destination) : destination_(std::move(destination)) {
    [[maybe_unused]] static const int started = mosquitto_lib_init();
  }
  ~MqttTransport() override {
    if (accepted_) mosquitto_disconnect(client_.get());
  }

  std::size_t capacity() const override { return kMessagesUnderWay; }

  void start(std::uint64_t ticket, const Payload& payload) override {
    unsent_.emplace_back(ticket, payload);
    deadlines_[ticket] = Clock::now() + destination_.timeout;
  }

  std::vector<Outcome> work(int wake_descriptor, milliseconds limit) override {
    if (!client_ && (!unsent_.empty() || Clock::now() >= next_connect_)) connect();
    if (accepted_) publish();
    if (outcomes_.empty()) exchange(wake_descriptor, std::min(limit, kHousekeeping));
    if (!deadlines_.empty() && Clock::now() > deadlines_.begin()->second) {
      fault_ = "the broker did not answer in time";
    }
    if (!fault_.empty()) hang_up();
    return std::exchange(outcomes_, {});
  }

 private:
  void check(int code) {
    if (code != MOSQ_ERR_SUCCESS && fault_.empty()) fault_ = describe(code);
  }

  // A new client each time, so that only the outbox decides what is sent again.
  void connect() {
    client_.reset(mosquitto_new(nullptr, true, this));
    mosquitto* client = client_.get();
    if (client == nullptr) return check(MOSQ_ERR_ERRNO);
    mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                         destination_.mqtt_5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311);
    mosquitto_int_option(client, MOSQ_OPT_SEND_MAXIMUM, kMessagesUnderWay);
    mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1);
    mosquitto_connect_callback_set(client, [](mosquitto*, void* self, int code) {
      static_cast<MqttTransport*>(self)->on_connect(code);
    });
    mosquitto_publish_v5_callback_set(
        client, [](mosquitto*, void* self, int id, int reason, const mosquitto_property*) {
          static_cast<MqttTransport*>(self)->on_publish(id, reason);
        });
    if (!destination_.username.empty()) {
      const Secret& password = destination_.password;
      check(mosquitto_username_pw_set(client, destination_.username.c_str(),
                                      password.empty() ? nullptr : password.reveal().c_str()));
    }
    if (destination_.tls) {
      const bool own = !destination_.ca_file.empty();
      check(mosquitto_tls_set(client, own ? destination_.ca_file.c_str() : nullptr,
                              own ? nullptr : X509_get_default_cert_dir(), nullptr, nullptr,
                              nullptr));
    }
    // This blocks, and only this route. The asynchronous form tries just one of a host's addresses.
    if (fault_.empty()) {
      check(mosquitto_connect(client, destination_.host.c_str(), destination_.port, kKeepAliveS));
    }
  }

  void on_connect(int code) {
    accepted_ = code == 0;
    if (accepted_) return;
    fault_ = fmt::format("the broker refused the connection: {}",
                         code >= MQTT_RC_UNSPECIFIED ? mosquitto_reason_string(code)
                                                     : mosquitto_connack_string(code));
    if (code == MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION) fault_ += "; see mqtt_version";
  }

  void on_publish(int id, int reason) {
    const auto sent = tickets_.extract(id);
    if (!sent) return;
    report_outcome(sent.mapped(), reason < MQTT_RC_UNSPECIFIED
                                      ? ""
                                      : fmt::format("the broker refused the message: {}",
                                                    mosquitto_reason_string(reason)));
  }

  // Never retained: a lift that subscribes next week must not act on today's earthquake.
  void publish() {
    for (const auto& [ticket, payload] : std::exchange(unsent_, {})) {
      int id = 0;
      const int code = mosquitto_publish(client_.get(), &id, payload.topic.c_str(),
                                         static_cast<int>(payload.body.size()), payload.body.data(),
                                         kAtLeastOnce, false);
      if (code == MOSQ_ERR_SUCCESS) {
        tickets_[id] = ticket;
      } else {
        report_outcome(ticket, describe(code));
      }
    }
  }

  // With poll, because mosquitto_loop's select fails on a descriptor above 1023.
  void exchange(int wake_descriptor, milliseconds limit) {
    if (!fault_.empty()) return;
    mosquitto* client = client_.get();
    std::array<pollfd, 2> watched = {{{.fd = wake_descriptor, .events = POLLIN}, {.fd = -1}}};
    if (client != nullptr) {
      // During a TLS handshake the library wants to write although it waits to read.
      const bool writes = accepted_ && mosquitto_want_write(client);
      watched[1] = {.fd = mosquitto_socket(client),
                    .events = static_cast<short>(POLLIN | (writes ? POLLOUT : 0))};
      const auto* tls = static_cast<const SSL*>(mosquitto_ssl_get(client));
      if (tls != nullptr && SSL_pending(tls) > 0) limit = {};
    }
    poll(watched.data(), watched.size(), static_cast<int>(limit.count()));
    if (client == nullptr) return;
    check(mosquitto_loop_read(client, 1));
    if (fault_.empty()) check(mosquitto_loop_write(client, 1));
    if (fault_.empty()) check(mosquitto_loop_misc(client));
  }

  void report_outcome(std::uint64_t ticket, std::string error) {
    deadlines_.erase(ticket);
    outcomes_.push_back({ticket, std::move(error)});
  }

  void hang_up() {
    while (!deadlines_.empty()) report_outcome(deadlines_.begin()->first, fault_);
    client_.reset();
    unsent_.clear();
    tickets_.clear();
    fault_.clear();
    accepted_ = false;
    next_connect_ = Clock::now() + kIdleReconnect;
  }

  Destination destination_;
  std::unique_ptr<mosquitto, decltype(&mosquitto_destroy)> client_{nullptr, mosquitto_destroy};
  bool accepted_ = false;
  std::string fault_;  // Ends the connection and every message under way.
  Clock::time_point next_connect_;
  std::vector<std::pair<std::uint64_t, Payload>> unsent_;
  std::map<int, std::uint64_t> tickets_;                  // By MQTT's message id.
  std::map<std::uint64_t, Clock::time_point> deadlines_;  // By ticket, so the earliest first.
  std::vector<Outcome> outcomes_;
};

}  // namespace

std::unique_ptr<Transport> make_mqtt_transport(const Destination& destination) {
  return std::make_unique<MqttTransport>(destination);
}

}  // namespace plumbline::server
