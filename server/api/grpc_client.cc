#include "server/api/grpc_client.h"

#include <google/protobuf/message.h>
#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/impl/rpc_method.h>
#include <grpcpp/security/credentials.h>
#include <grpcpp/security/tls_certificate_provider.h>
#include <grpcpp/security/tls_credentials_options.h>
#include <grpcpp/support/sync_stream.h>

#include <algorithm>
#include <atomic>

#include "ingest/sources/address.h"
#include "ingest/sources/ip_address.h"
#include "server/api/grpc_bytes.h"

namespace plumbline::server {
namespace {

using google::protobuf::Message;

class PinnedVerifier final : public grpc::experimental::ExternalCertificateVerifier {
 public:
  using Request = grpc::experimental::TlsCustomVerificationCheckRequest;

  explicit PinnedVerifier(std::string certificate) : certificate_(std::move(certificate)) {}

  bool Verify(Request* request, std::function<void(grpc::Status)> /*later*/,
              grpc::Status* status) override {
    const grpc::string_ref shown = request->peer_cert();
    if (without_spaces(first_certificate({shown.data(), shown.size()})) !=
        without_spaces(certificate_)) {
      *status = {grpc::StatusCode::UNAUTHENTICATED, "it is not the node's certificate"};
    }
    return true;
  }
  void Cancel(Request* /*request*/) override {}

 private:
  static std::string without_spaces(std::string text) {
    std::erase_if(text, [](unsigned char letter) { return letter <= ' '; });
    return text;
  }

  const std::string certificate_;
};

std::shared_ptr<grpc::ChannelCredentials> credentials(const ClientTarget& target) {
  namespace tls = grpc::experimental;
  if (!target.pinned_certificate.empty()) {
    tls::TlsChannelCredentialsOptions options;
    options.set_certificate_provider(
        std::make_shared<tls::StaticDataCertificateProvider>(target.pinned_certificate));
    options.watch_root_certs();
    // The verifier takes the place of both checks.
    options.set_verify_server_certs(false);
    options.set_check_call_host(false);
    options.set_certificate_verifier(
        tls::ExternalCertificateVerifier::Create<PinnedVerifier>(target.pinned_certificate));
    return tls::TlsCredentials(options);
  }
  if (!target.uses_tls) return grpc::InsecureChannelCredentials();
  return grpc::SslCredentials({.pem_root_certs = target.trusted_certificates});
}

std::shared_ptr<grpc::Channel> connect(const ClientTarget& target) {
  ingest::Address address = ingest::Address::parse(target.address);
  // A server prints the address that it listens on, and people paste it.
  if (address.host == "0.0.0.0") address.host = "127.0.0.1";
  grpc::ChannelArguments arguments;
  if (target.is_node || ingest::is_loopback(address.host)) {
    arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  arguments.SetMaxReceiveMessageSize(-1);
  // A new client starts afresh, without an earlier one's back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 20'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  return grpc::CreateCustomChannel("dns:///" + address.text(), credentials(target), arguments);
}

struct Destination {
  std::string address;
  ClientHeaders headers;
  bool is_node = false;
  std::shared_ptr<grpc::Channel> channel;
};

class GrpcStream final : public ClientStream {
 public:
  GrpcStream(Destination destination, const std::string& rpc,
             std::optional<std::chrono::seconds> limit)
      : destination_(std::move(destination)), path_(grpc_path(rpc)) {
    if (limit) context_.set_deadline(std::chrono::system_clock::now() + *limit);
    for (const auto& [name, value] : destination_.headers) context_.AddMetadata(name, value);
    context_.set_initial_metadata_corked(destination_.is_node);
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

std::string first_certificate(const std::string& pem) {
  constexpr std::string_view kEnd = "-----END CERTIFICATE-----";
  const std::size_t begin = pem.find("-----BEGIN CERTIFICATE-----");
  const std::size_t end = pem.find(kEnd, begin);
  return end == std::string::npos ? "" : pem.substr(begin, end + kEnd.size() - begin) + "\n";
}

struct GrpcClient::Link {
  Destination destination;
};

GrpcClient::GrpcClient(const ClientTarget& target)
    : link_(std::make_unique<Link>(
          Link{{target.address, target.headers, target.is_node, connect(target)}})) {}

GrpcClient::~GrpcClient() = default;

void GrpcClient::call(const std::string& rpc, const Message& request, Message& response,
                      std::chrono::seconds limit) const {
  GrpcStream stream(link_->destination, rpc, limit);
  stream.write(request);
  stream.end_writes();
  // The second read takes the call's status.
  if (!stream.read(response) || stream.read(response)) {
    throw ApiError(ErrorCode::kInternal, rpc + " did not give exactly one response");
  }
}

std::unique_ptr<ClientStream> GrpcClient::open(const std::string& rpc,
                                               const ClientHeaders& headers) const {
  Destination destination = link_->destination;
  destination.headers.insert(headers.begin(), headers.end());
  return std::make_unique<GrpcStream>(std::move(destination), rpc, std::nullopt);
}

}  // namespace plumbline::server
