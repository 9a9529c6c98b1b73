// Mail. libcurl blocks while it waits for the answer to a message's end, which may take minutes, so
// each message under way has a thread of its own.

#include <fcntl.h>
#include <fmt/core.h>
#include <netdb.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <condition_variable>
#include <ctime>
#include <list>
#include <mutex>
#include <optional>
#include <system_error>
#include <thread>
#include <utility>

#include "server/alerts/encoding.h"
#include "server/alerts/route_transfer.h"
#include "server/alerts/transport.h"

namespace plumbline::server {
namespace {

// For each recipient. Mail servers turn away a client that opens many.
constexpr std::size_t kMailConnections = 2;
// The greeting, EHLO and login, MAIL, RCPT, DATA and the message's end.
constexpr long kStepsOfAMessage = 6;
// A connection is kept this long for the next message of a burst.
constexpr std::chrono::seconds kLinger(2);

std::string mail_date() {
  const std::time_t now = std::time(nullptr);
  std::tm parts{};
  gmtime_r(&now, &parts);
  std::array<char, 40> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%a, %d %b %Y %T +0000", &parts)};
}

void prepare_mail(CurlTransfer& transfer, const Destination& destination, const Payload& payload) {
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
  transfer.set(CURLOPT_HTTPHEADER, transfer.headers);
}

// The address from which this machine reaches the mail server, as RFC 5321 4.1.3 writes it.
std::optional<std::string> own_address_literal(const Destination& destination) {
  const addrinfo wanted{.ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  const std::string port = std::to_string(destination.port);
  if (getaddrinfo(destination.host.c_str(), port.c_str(), &wanted, &found) != 0) return {};
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> server(found, freeaddrinfo);
  // Connecting a datagram socket chooses the address, and sends nothing.
  const int probe = socket(server->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  sockaddr_storage own{};
  auto* generic = reinterpret_cast<sockaddr*>(&own);
  socklen_t size = sizeof own;
  std::array<char, NI_MAXHOST> text{};
  const bool known =
      connect(probe, server->ai_addr, server->ai_addrlen) == 0 &&
      getsockname(probe, generic, &size) == 0 &&
      getnameinfo(generic, size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST) == 0;
  if (probe >= 0) close(probe);
  if (!known) return {};
  return fmt::format("[{}{}]", own.ss_family == AF_INET6 ? "IPv6:" : "", text.data());
}

// RFC 5321 4.1.4 asks for a full domain name, or else an address. libcurl would send the host's
// name without its domain, which strict servers refuse.
std::string ehlo_name(const Destination& destination) {
  if (!destination.ehlo_name.empty()) return destination.ehlo_name;
  std::array<char, NI_MAXHOST> host{};
  if (gethostname(host.data(), host.size() - 1) == 0 && is_full_domain_name(host.data())) {
    return host.data();
  }
  return own_address_literal(destination)
      .value_or(destination.from.substr(destination.from.find('@') + 1));
}

class MailTransport : public Transport {
 public:
  explicit MailTransport(Destination destination) : destination_(std::move(destination)) {
    start_curl();
    if (finished_ < 0) {
      throw std::system_error(errno, std::generic_category(), "cannot start a route");
    }
  }
  ~MailTransport() override {
    std::unique_lock lock(mutex_);
    for (Sender& sender : senders_) cut_off(sender);
    lock.unlock();
    senders_.clear();
    close(finished_);
  }

  std::size_t capacity() const override { return kMailConnections; }

  void start(std::uint64_t ticket, const Payload& payload) override {
    const std::scoped_lock lock(mutex_);
    senders_.remove_if([](const Sender& sender) { return sender.has_ended; });
    auto sender = std::ranges::find_if(
        senders_, [](const Sender& one) { return !one.ticket && !one.is_closing; });
    if (sender == senders_.end()) {
      std::list<Sender> added(1);
      sender = added.begin();
      sender->owner = this;
      sender->thread = std::jthread([this, &own = *sender] { run(own); });
      senders_.splice(senders_.end(), added);
    }
    sender->ticket = ticket;
    sender->payload = payload;
    changed_.notify_all();
  }

  void withdraw(std::uint64_t ticket) override {
    const std::scoped_lock lock(mutex_);
    for (Sender& sender : senders_) {
      if (sender.ticket == ticket) cut_off(sender);
    }
  }

  std::vector<Outcome> work(int wake_descriptor, std::chrono::milliseconds limit) override {
    std::array<pollfd, 2> watched = {
        {{.fd = wake_descriptor, .events = POLLIN}, {.fd = finished_, .events = POLLIN}}};
    poll(watched.data(), watched.size(), static_cast<int>(limit.count()));
    eventfd_t count = 0;
    eventfd_read(finished_, &count);
    const std::scoped_lock lock(mutex_);
    return std::exchange(outcomes_, {});
  }

 private:
  // One connection, and its thread. Guarded by the mutex.
  struct Sender {
    MailTransport* owner = nullptr;
    std::optional<std::uint64_t> ticket;  // Of the message that it is sending.
    Payload payload;
    int socket = -1;  // A duplicate of libcurl's, with which to end its waiting.
    bool is_closing = false;
    bool has_ended = false;
    std::jthread thread;
  };

  void cut_off(Sender& sender) {
    sender.is_closing = true;
    if (sender.socket >= 0) shutdown(sender.socket, SHUT_RDWR);
    changed_.notify_all();
  }

  static void hold_socket(Sender& sender, int socket) {
    if (sender.socket >= 0) close(sender.socket);
    sender.socket = socket < 0 ? -1 : fcntl(socket, F_DUPFD_CLOEXEC, 0);
  }

  static int on_socket(void* context, curl_socket_t socket, curlsocktype /*purpose*/) {
    Sender& sender = *static_cast<Sender*>(context);
    const std::scoped_lock lock(sender.owner->mutex_);
    hold_socket(sender, socket);
    return sender.is_closing ? CURL_SOCKOPT_ERROR : CURL_SOCKOPT_OK;
  }

  // Called about once a second, also where there is no socket to shut down yet.
  static int on_progress(void* context, curl_off_t, curl_off_t, curl_off_t, curl_off_t) {
    const Sender& sender = *static_cast<Sender*>(context);
    const std::scoped_lock lock(sender.owner->mutex_);
    return sender.is_closing ? 1 : 0;
  }

  // Empty when the server has accepted the message.
  std::string send(CurlTransfer& transfer, Sender& sender) const {
    // libcurl says the URL's path in EHLO.
    const std::string& url = destination_.url.reveal();
    const std::string server = url.substr(0, url.find('/', url.find("://") + 3));
    prepare_for(transfer, destination_, server + "/" + percent_encoded(ehlo_name(destination_)));
    prepare_mail(transfer, destination_, sender.payload);
    const auto patience = destination_.timeout;
    transfer.set(CURLOPT_CONNECTTIMEOUT_MS, static_cast<long>(patience.count()));
    transfer.set(CURLOPT_SERVER_RESPONSE_TIMEOUT,
                 static_cast<long>(std::chrono::ceil<std::chrono::seconds>(patience).count()));
    transfer.set(CURLOPT_TIMEOUT_MS, static_cast<long>(kStepsOfAMessage * patience.count()));
    transfer.set(CURLOPT_SOCKOPTFUNCTION, &on_socket);
    transfer.set(CURLOPT_SOCKOPTDATA, &sender);
    transfer.set(CURLOPT_XFERINFOFUNCTION, &on_progress);
    transfer.set(CURLOPT_XFERINFODATA, &sender);
    transfer.set(CURLOPT_NOPROGRESS, 0L);
    const CURLcode code = curl_easy_perform(transfer.easy);
    if (code == CURLE_OK) return "";
    if (transfer.status() >= 400) {
      return fmt::format("the mail server answered {}", transfer.status());
    }
    if (code == CURLE_USE_SSL_FAILED) return "the mail server does not offer STARTTLS";
    return failure_of(transfer, code);
  }

  void run(Sender& sender) {
    std::optional<CurlTransfer> transfer;
    std::unique_lock lock(mutex_);
    while (sender.ticket) {
      lock.unlock();
      std::string error;
      try {
        error = send(transfer ? *transfer : transfer.emplace(), sender);
      } catch (const std::exception& problem) {
        error = problem.what();
      }
      lock.lock();
      if (!error.empty()) sender.is_closing = true;
      outcomes_.push_back({*std::exchange(sender.ticket, std::nullopt), std::move(error)});
      eventfd_write(finished_, 1);
      changed_.wait_for(lock, kLinger, [&] { return sender.ticket || sender.is_closing; });
    }
    sender.is_closing = true;
    lock.unlock();
    transfer.reset();  // Says QUIT.
    lock.lock();
    hold_socket(sender, -1);
    sender.has_ended = true;
  }

  const Destination destination_;
  const int finished_ = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);  // Readable with new outcomes.
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Outcome> outcomes_;
  std::list<Sender> senders_;
};

}  // namespace

std::unique_ptr<Transport> make_mail_transport(const Destination& destination) {
  return std::make_unique<MailTransport>(destination);
}

}  // namespace plumbline::server
