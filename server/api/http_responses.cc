#include "server/api/http_responses.h"

#include <google/protobuf/descriptor.h>

#include <algorithm>

#include "plumbline/v1/session_service.pb.h"
#include "proto/messages.h"

namespace plumbline::server {
namespace {

namespace pb = google::protobuf;

// Short enough for proxies, which commonly close a response that is silent for a minute.
constexpr auto kKeepAliveInterval = std::chrono::seconds(10);
constexpr auto kLookUpInterval = std::chrono::milliseconds(250);

int http_status(ErrorCode code) {
  switch (code) {
    case ErrorCode::kInvalidArgument:
      return 400;
    case ErrorCode::kUnauthenticated:
      return 401;
    case ErrorCode::kPermissionDenied:
      return 403;
    case ErrorCode::kNotFound:
      return 404;
    case ErrorCode::kFailedPrecondition:
      return 409;
    case ErrorCode::kResourceExhausted:
      return 429;
    case ErrorCode::kUnimplemented:
      return 501;
    case ErrorCode::kUnavailable:
      return 503;
    case ErrorCode::kInternal:
      break;
  }
  return 500;
}

std::string error_json(const ApiError& error) {
  v1::Error message;
  message.set_code(code_name(error.code()));
  message.set_message(valid_utf8(error.what()));
  return to_json(message, false);
}

std::string text_field(const pb::Message& message, const std::string& name) {
  return message.GetReflection()->GetString(message,
                                            message.GetDescriptor()->FindFieldByName(name));
}

// Names and types may hold users' text, which must not become a header or a path.
std::string header_safe(std::string text, std::string_view punctuation, const char* fallback) {
  std::ranges::replace_if(
      text,
      [&](unsigned char letter) {
        return std::isalnum(letter) == 0 && punctuation.find(letter) == std::string_view::npos;
      },
      '_');
  return text.empty() ? fallback : text;
}

HttpHeaders download_headers(const pb::Message& chunk) {
  HttpHeaders headers = data_headers(
      header_safe(text_field(chunk, "content_type"), "/.+-;= ", "application/octet-stream"));
  headers.emplace_back(
      "Content-Disposition",
      "attachment; filename=\"" + header_safe(text_field(chunk, "name"), ".-", "download") + "\"");
  return headers;
}

std::string server_sent_event(const pb::Message& message) {
  const pb::FieldDescriptor* sequence = message.GetDescriptor()->FindFieldByName("sequence");
  std::string id;
  if (sequence != nullptr && sequence->type() == pb::FieldDescriptor::TYPE_UINT64) {
    id = "id: " + std::to_string(message.GetReflection()->GetUInt64(message, sequence)) + "\n";
  }
  return id + "data: " + to_json(message, false) + "\n\n";
}

class Relay {
 public:
  Relay(const Method& method, Mailbox& mailbox, HttpConnection& connection,
        const std::function<bool()>& is_abandoned)
      : mailbox_(mailbox),
        connection_(connection),
        is_abandoned_(is_abandoned),
        message_(method.response_prototype.New()) {}

  void one_object() {
    Mailbox::Next next = wait();
    while (!next.ended) next = wait();
    if (next.error) throw ApiError(*next.error);
    connection_.respond(200, data_headers("application/json"), to_json(*message_, false) + "\n");
  }

  void download() {
    while (true) {
      const Mailbox::Next next = wait();
      if (next.error) throw ApiError(*next.error);
      if (!next.message && !next.ended) continue;
      if (!connection_.has_begun()) connection_.begin(download_headers(*message_));
      if (next.ended) break;
      connection_.write(text_field(*message_, "data"));
    }
    connection_.end();
  }

  void events() {
    Mailbox::Next next = wait();
    while (!next.message && !next.accepted && !next.ended) next = wait();
    if (next.error) throw ApiError(*next.error);
    HttpHeaders headers = data_headers("text/event-stream");
    headers.emplace_back("X-Accel-Buffering", "no");  // For nginx.
    connection_.begin(headers);
    Mailbox::Clock::time_point keep_alive_due;
    for (; !next.ended; next = wait()) {
      if (!next.message && Mailbox::Clock::now() < keep_alive_due) continue;
      connection_.write(next.message ? server_sent_event(*message_) : ": keep-alive\n\n");
      keep_alive_due = Mailbox::Clock::now() + kKeepAliveInterval;
    }
    if (next.error) connection_.write("event: error\ndata: " + error_json(*next.error) + "\n\n");
    connection_.end();
  }

 private:
  Mailbox::Next wait() {
    const auto start = Mailbox::Clock::now();
    Mailbox::Next next = mailbox_.wait_for_next(kLookUpInterval);
    if (next.message) {
      message_->ParseFromString(*next.message);
    } else if (!next.ended && Mailbox::Clock::now() - start >= kLookUpInterval && is_abandoned_()) {
      throw ConnectionLost();
    }
    return next;
  }

  Mailbox& mailbox_;
  HttpConnection& connection_;
  const std::function<bool()>& is_abandoned_;
  const std::unique_ptr<pb::Message> message_;
};

}  // namespace

HttpHeaders data_headers(const std::string& content_type) {
  return {{"Content-Type", content_type},
          {"Cache-Control", "no-store"},
          {"X-Content-Type-Options", "nosniff"},
          {"Cross-Origin-Resource-Policy", "same-origin"},
          {"Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'"}};
}

void respond_with_error(HttpConnection& connection, const ApiError& error, int status,
                        const HttpHeaders& more_headers) {
  HttpHeaders headers = data_headers("application/json");
  headers.insert(headers.end(), more_headers.begin(), more_headers.end());
  if (error.code() == ErrorCode::kUnauthenticated)
    headers.emplace_back("WWW-Authenticate", "Bearer");
  connection.respond(status != 0 ? status : http_status(error.code()), headers,
                     error_json(error) + "\n");
}

void relay(const Method& method, Mailbox& mailbox, HttpConnection& connection,
           const std::function<bool()>& is_abandoned) {
  Relay relay(method, mailbox, connection, is_abandoned);
  if (method.streams_requests || !method.streams_responses) {
    relay.one_object();
  } else if (method.descriptor.output_type()->full_name() == "plumbline.v1.FileChunk") {
    relay.download();
  } else {
    relay.events();
  }
}

}  // namespace plumbline::server
