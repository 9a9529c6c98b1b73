#include "server/api/http_connection.h"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <sstream>

#include "base/words.h"
#include "server/api/dispatcher.h"

namespace plumbline::server {
namespace {

namespace http = boost::beast::http;

constexpr std::uint32_t kMaxHeadBytes = 16 << 10;
constexpr unsigned kHttp11 = 11;

HttpError bad_request(int status, const std::string& message) {
  return {status, ApiError(ErrorCode::kInvalidArgument, message)};
}

}  // namespace

struct HttpConnection::Parser : http::request_parser<http::string_body> {};

HttpConnection::HttpConnection(TimedSocket& socket, const ApiLimits& limits)
    : socket_(socket), limits_(limits) {}

HttpConnection::~HttpConnection() = default;

void HttpConnection::parse_until(bool whole_message) {
  const auto deadline = std::chrono::steady_clock::now() + limits_.stall;
  while (!(whole_message ? parser_->is_done() : parser_->is_header_done())) {
    boost::beast::error_code error = http::error::need_more;
    if (!unparsed_.empty()) {
      error.clear();
      unparsed_.erase(0, parser_->put(boost::asio::buffer(unparsed_), error));
    }
    if (error == http::error::body_limit) {
      throw HttpError(413, too_large_error(limits_.message_bytes));
    }
    const bool needs_more = error == http::error::need_more;
    if (error == http::error::header_limit || (needs_more && unparsed_.size() > kMaxHeadBytes)) {
      throw bad_request(431, "the request's headers are larger than the limit of 16 KiB");
    }
    if (error && !needs_more) throw bad_request(400, "this is not HTTP/1.1: " + error.message());
    if (needs_more && !socket_.read(unparsed_, deadline)) {
      if (!parser_->got_some()) throw ConnectionLost();  // Idle between requests.
      throw bad_request(408, "the request did not arrive in time");
    }
  }
}

HttpRequest HttpConnection::read_head() {
  begun_ = reusable_ = false;
  parser_ = std::make_unique<Parser>();
  parser_->header_limit(kMaxHeadBytes);
  parser_->body_limit(limits_.message_bytes);
  parse_until(false);

  const auto& message = parser_->get();
  const std::string target(message.target());
  const std::size_t mark = target.find('?');
  HttpRequest request{.method = std::string(message.method_string()),
                      .path = target.substr(0, mark),
                      .query = mark == std::string::npos ? "" : target.substr(mark + 1)};
  for (const auto& field : message) {
    std::string& value = request.headers[lower_case(std::string(field.name_string()))];
    value += (value.empty() ? "" : ", ") + std::string(field.value());
  }
  return request;
}

std::string HttpConnection::read_body() {
  if (!parser_->is_done() &&
      boost::beast::iequals(parser_->get()[http::field::expect], "100-continue")) {
    socket_.write("HTTP/1.1 100 Continue\r\n\r\n");
  }
  parse_until(true);
  return std::move(parser_->get().body());
}

std::string HttpConnection::head(int status, const HttpHeaders& headers,
                                 std::optional<std::size_t> length) {
  begun_ = true;
  chunked_ = !length && parser_->get().version() >= kHttp11;
  std::ostringstream text;
  text << "HTTP/1.1 " << status << ' ' << http::obsolete_reason(http::int_to_status(status))
       << "\r\n";
  for (const auto& [name, value] : headers) text << name << ": " << value << "\r\n";
  if (length && status != 304) text << "Content-Length: " << *length << "\r\n";
  if (chunked_) text << "Transfer-Encoding: chunked\r\n";
  reusable_ = length && parser_->is_done() && parser_->keep_alive();
  text << "Connection: " << (reusable_ ? "keep-alive" : "close") << "\r\n\r\n";
  return text.str();
}

void HttpConnection::respond(int status, const HttpHeaders& headers, std::string_view body) {
  std::string response = head(status, headers, body.size());
  if (parser_->get().method() != http::verb::head) response += body;
  socket_.write(response);
}

void HttpConnection::begin(const HttpHeaders& headers) {
  socket_.write(head(200, headers, std::nullopt));
}

void HttpConnection::write(std::string_view piece) {
  if (piece.empty()) return;
  std::ostringstream chunk;
  if (chunked_) chunk << std::hex << piece.size() << "\r\n";
  chunk << piece << (chunked_ ? "\r\n" : "");
  socket_.write(chunk.view());
}

void HttpConnection::end() {
  if (chunked_) socket_.write("0\r\n\r\n");
}

}  // namespace plumbline::server
