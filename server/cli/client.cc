#include "server/cli/client.h"

#include <google/protobuf/message.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/impl/rpc_method.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/support/sync_stream.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>

#include "base/text_file.h"
#include "ingest/sources/address.h"
#include "ingest/sources/ip_address.h"
#include "server/api/grpc_bytes.h"

namespace plumbline::server {
namespace {

using google::protobuf::Message;

std::string read_token(const ServerArguments& server) {
  const char* variable = std::getenv("PLUMBLINE_TOKEN");
  std::string token = variable != nullptr ? variable : "";
  if (!server.token_file.empty()) token = read_text(server.token_file);
  token.erase(0, token.find_first_not_of(" \t\r\n"));
  token.erase(token.find_last_not_of(" \t\r\n") + 1);
  const auto is_visible = [](unsigned char letter) { return letter > ' ' && letter <= '~'; };
  if (!std::ranges::all_of(token, is_visible) || (token.empty() && !server.token_file.empty())) {
    throw std::invalid_argument(
        (server.token_file.empty() ? "$PLUMBLINE_TOKEN" : server.token_file) +
        " must hold one token, as `plumbline tokens create` printed it, and nothing else");
  }
  return token;
}

std::shared_ptr<grpc::Channel> connect(const ServerArguments& server) {
  ingest::Address address = ingest::Address::parse(server.address);
  // A server prints the address that it listens on, and people paste it.
  if (address.host == "0.0.0.0") address.host = "127.0.0.1";
  const bool loopback = ingest::is_loopback(address.host);
  const bool asks_for_tls = server.tls || !server.tls_ca.empty();
  if (asks_for_tls && server.no_tls) {
    throw std::invalid_argument("--no-tls cannot go with --tls or --tls-ca");
  }
  grpc::ChannelArguments arguments;
  if (loopback) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetMaxReceiveMessageSize(-1);
  // A new client starts afresh, without an earlier one's back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);

  std::shared_ptr<grpc::ChannelCredentials> credentials = grpc::InsecureChannelCredentials();
  if (asks_for_tls || (!loopback && !server.no_tls)) {
    grpc::SslCredentialsOptions options;
    if (!server.tls_ca.empty()) {
      options.pem_root_certs = read_text(server.tls_ca);
      if (options.pem_root_certs.find("-----BEGIN CERTIFICATE-----") == std::string::npos) {
        throw std::invalid_argument(server.tls_ca + " holds no certificate in PEM form");
      }
    }
    credentials = grpc::SslCredentials(options);
  }
  return grpc::CreateCustomChannel("dns:///" + address.text(), credentials, arguments);
}

struct Destination {
  std::string address;
  std::string token;
  std::shared_ptr<grpc::Channel> channel;
};

class GrpcStream final : public ClientStream {
 public:
  GrpcStream(Destination destination, const std::string& rpc,
             std::optional<std::chrono::seconds> limit)
      : destination_(std::move(destination)), path_(grpc_path(rpc)) {
    if (limit) context_.set_deadline(std::chrono::system_clock::now() + *limit);
    if (!destination_.token.empty()) {
      context_.AddMetadata("authorization", "Bearer " + destination_.token);
    }
    stream_.reset(grpc::internal::ClientReaderWriterFactory<Bytes, Bytes>::Create(
        destination_.channel.get(), {path_.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING},
        &context_));
  }
  ~GrpcStream() override { context_.TryCancel(); }

  bool write(const Message& request) override {
    return stream_->Write(to_buffer(request.SerializeAsString()));
  }
  void end_writes() override { stream_->WritesDone(); }

  bool read(Message& response) override {
    if (Bytes buffer; !status_ && stream_->Read(&buffer)) {
      grpc::Slice keeper;
      const std::string_view bytes = flatten(buffer, keeper);
      if (response.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return true;
      throw ApiError(ErrorCode::kInternal,
                     "the server's answer is not a " + std::string(response.GetTypeName()));
    }
    if (!status_) status_ = stream_->Finish();
    if (!status_->ok() && !cancelled_) fail(*status_);
    return false;
  }

  void cancel() override {
    cancelled_ = true;
    context_.TryCancel();
  }

 private:
  using Bytes = grpc::ByteBuffer;

  [[noreturn]] void fail(const grpc::Status& status) const {
    const auto code = static_cast<ErrorCode>(status.error_code());
    const std::string server = "the server at " + destination_.address;
    if (context_.GetServerTrailingMetadata().contains(kApiErrorTrailer) ||
        code == ErrorCode::kResourceExhausted) {
      throw ApiError(code, status.error_message());
    }
    if (code == ErrorCode::kUnimplemented) {
      throw ApiError(code, server + " has no " + path_ + "; it may be an older version");
    }
    if (status.error_code() == grpc::StatusCode::DEADLINE_EXCEEDED) {
      throw ServerUnreachable(server + " did not answer in time");
    }
    // gRPC puts the cause last, after a chain of its own contexts.
    const std::string message = status.error_message();
    const std::size_t colon = message.rfind(": ");
    const std::string cause = colon == std::string::npos ? message : message.substr(colon + 2);
    throw ServerUnreachable("cannot reach " + server + " (" + cause +
                            "); check that it runs, that this is its gRPC port, and whether it "
                            "needs --tls or --tls-ca");
  }

  const Destination destination_;
  const std::string path_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<Bytes, Bytes>> stream_;
  std::optional<grpc::Status> status_;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace

std::vector<Option> ServerArguments::options() {
  return {
      {"--server", &address, "The server's gRPC address, HOST:PORT"},
      {"--token-file", &token_file, "A file that holds a token; or set $PLUMBLINE_TOKEN"},
      {"--tls", &tls, "Use TLS, which is the default for any address but loopback"},
      {"--tls-ca", &tls_ca, "Use TLS, and trust the certificates in this PEM file"},
      {"--no-tls", &no_tls, "Do not use TLS, as inside a tunnel that encrypts"},
  };
}

struct Client::Link {
  Destination destination;
};

Client::Client(const ServerArguments& server)
    : link_(std::make_unique<Link>(Link{{server.address, read_token(server), connect(server)}})) {}

Client::~Client() = default;

void Client::call(const std::string& rpc, const Message& request, Message& response,
                  std::chrono::seconds limit) const {
  GrpcStream stream(link_->destination, rpc, limit);
  stream.write(request);
  stream.end_writes();
  // The second read takes the call's status.
  if (!stream.read(response) || stream.read(response)) {
    throw ApiError(ErrorCode::kInternal, rpc + " did not give exactly one response");
  }
}

std::unique_ptr<ClientStream> Client::open(const std::string& rpc) const {
  return std::make_unique<GrpcStream>(link_->destination, rpc, std::nullopt);
}

}  // namespace plumbline::server
