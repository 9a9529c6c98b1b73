#include "server/api/grpc_server.h"

#include <absl/synchronization/mutex.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>
#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>

#include <algorithm>

#include "base/text_file.h"
#include "base/thread_priority.h"
#include "proto/messages.h"
#include "server/api/decompress.h"
#include "server/api/dispatcher.h"
#include "server/api/grpc_bytes.h"
#include "server/api/grpc_health.h"
#include "server/api/grpc_tag.h"
#include "server/api/listener.h"

// This uses a completion queue rather than gRPC's callback API, whose threads sleep for 100 ms
// after each idle second: twice the time that an alert may take.

namespace plumbline::server {
namespace {

using Stream = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

// What generated code would be. On the wire every kind of RPC is a two-way stream.
class RawService : public grpc::Service {
 public:
  int add(const std::string& rpc) {
    const int index = static_cast<int>(paths_.size());
    AddMethod(new grpc::internal::RpcServiceMethod(paths_.emplace_back(grpc_path(rpc)).c_str(),
                                                   grpc::internal::RpcMethod::BIDI_STREAMING,
                                                   nullptr));
    MarkMethodRaw(index);
    return index;
  }
  using grpc::Service::RequestAsyncBidiStreaming;

 private:
  std::list<std::string> paths_;
};

// Where the calls of one method arrive.
struct Port {
  Dispatcher& dispatcher;
  Method& method;
  RawService& service;
  int index;
  grpc::ServerCompletionQueue& queue;
};

// From gRPC's "ipv6:%5B::1%5D:5000" to "[::1]:5000".
std::string plain_peer(std::string peer) {
  peer.erase(0, peer.find(':') + 1);
  if (peer.starts_with("%5B")) peer.replace(0, 3, "[");
  if (const std::size_t end = peer.find("%5D"); end != std::string::npos) peer.replace(end, 3, "]");
  return peer;
}

class GrpcCall : public std::enable_shared_from_this<GrpcCall> {
 public:
  GrpcCall(const Port& port, std::shared_ptr<void> queue_keeper)
      : queue_keeper_(std::move(queue_keeper)), port_(port) {}

  static void await(const Port& port, std::shared_ptr<void> queue_keeper) {
    const auto call = std::make_shared<GrpcCall>(port, std::move(queue_keeper));
    call->context_.AsyncNotifyWhenDone(call->done_tag_.arm(*call));
    port.service.RequestAsyncBidiStreaming(port.index, &call->context_, &call->stream_, &port.queue,
                                           &port.queue, call->start_tag_.arm(*call));
  }

 private:
  using Tag = CallTag<GrpcCall>;

  // As HTTP does, this joins the values of a repeated name.
  std::string header(const std::string& name) const {
    std::string values;
    for (auto [next, end] = context_.client_metadata().equal_range(name); next != end; ++next) {
      values.append(values.empty() ? "" : ", ").append(next->second.data(), next->second.size());
    }
    return values;
  }

  void on_start(bool ok) {
    if (!ok) return done_tag_.disarm();
    await(port_, queue_keeper_);
    const std::weak_ptr<GrpcCall> weak = weak_from_this();
    WireHooks transport{.wake =
                            [weak] {
                              if (const auto self = weak.lock()) self->pump();
                            },
                        .cut =
                            [weak] {
                              if (const auto self = weak.lock()) self->context_.TryCancel();
                            }};
    try {
      if (!header("origin").empty()) {
        throw ApiError(ErrorCode::kPermissionDenied, "web pages must use the HTTP API");
      }
      std::shared_ptr<Call> call = port_.dispatcher.open(
          port_.method,
          {plain_peer(context_.peer()), [this](const auto& name) { return header(name); }},
          std::move(transport));
      const std::lock_guard lock(mutex_);
      call_ = std::move(call);
    } catch (const ApiError& error) {
      const std::lock_guard lock(mutex_);
      if (!done_) finish(error);
    }
    advance();
  }

  void on_read(bool ok) {
    // While `reading_` is set, `call_` stays. No lock is held, since the receiver may answer.
    if (ok) {
      grpc::Slice keeper;
      const std::string_view bytes = flatten(incoming_, keeper);
      const auto content = decompress(bytes, port_.dispatcher.limits().message_bytes);
      call_->receive(content ? *content : bytes);
      incoming_.Clear();
    } else {
      call_->end_requests();
    }
    {
      const std::lock_guard lock(mutex_);
      reading_ = false;
      read_all_ = !ok || !port_.method.streams_requests;
    }
    advance();
  }

  void on_write(bool ok) {
    {
      const std::lock_guard lock(mutex_);
      writing_ = false;
      finished_ = finished_ || !ok;
    }
    if (!ok) context_.TryCancel();
    advance();
  }

  void on_finish(bool /*ok*/) {}

  void on_done(bool /*ok*/) {
    {
      const std::lock_guard lock(mutex_);
      done_ = true;
    }
    advance();
  }

  // Only the queue's threads let go of the call: a sender's may hold its service's locks.
  void advance() {
    pump();
    std::unique_lock lock(mutex_);
    if (!done_ || reading_ || !call_) return;
    const std::shared_ptr<Call> call = std::move(call_);
    lock.unlock();
    call->hang_up();
  }

  // Starts whichever operations can start.
  void pump() {
    const std::lock_guard lock(mutex_);
    if (!call_ || done_ || finished_) return;
    if (!writing_) {
      const Mailbox::Next next = call_->mailbox().next();
      if (next.ended) {
        finish(next.error);
        return;
      }
      if (next.message) {
        writing_ = sent_head_ = true;
        stream_.Write(to_buffer(*next.message), write_tag_.arm(*this));
      } else if (next.accepted && !sent_head_) {
        writing_ = sent_head_ = true;  // Tells a watcher that it is subscribed.
        stream_.SendInitialMetadata(write_tag_.arm(*this));
      }
    }
    if (!reading_ && !read_all_ && call_->mailbox().has_room_for_request()) {
      reading_ = true;
      stream_.Read(&incoming_, read_tag_.arm(*this));
    }
  }

  void finish(const std::optional<ApiError>& error) {
    // Clients refuse trailers above 8 KiB, and a byte of text may take three on the wire.
    constexpr std::size_t kLongestMessage = 2000;
    finished_ = true;
    grpc::Status status;
    if (error) {
      status = {static_cast<grpc::StatusCode>(error->code()),
                valid_utf8(std::string_view(error->what()).substr(0, kLongestMessage))};
      if (!port_.dispatcher.is_stopping()) context_.AddTrailingMetadata(kApiErrorTrailer, "1");
    }
    stream_.Finish(status, finish_tag_.arm(*this));
  }

  const std::shared_ptr<void> queue_keeper_;  // First, so that it outlives the context.
  const Port& port_;
  grpc::ServerContext context_;
  Stream stream_{&context_};
  grpc::ByteBuffer incoming_;
  Tag start_tag_{&GrpcCall::on_start};
  Tag read_tag_{&GrpcCall::on_read};
  Tag write_tag_{&GrpcCall::on_write};
  Tag finish_tag_{&GrpcCall::on_finish};
  Tag done_tag_{&GrpcCall::on_done};

  std::mutex mutex_;
  std::shared_ptr<Call> call_;
  bool reading_ = false;
  bool read_all_ = false;
  bool writing_ = false;
  bool sent_head_ = false;
  bool finished_ = false;
  bool done_ = false;
};

void drain(grpc::ServerCompletionQueue& queue) {
  set_thread_priority("grpc", Priority::kRelay);
  void* tag = nullptr;
  for (bool ok = false; queue.Next(&tag, &ok);) static_cast<QueueTag*>(tag)->complete(ok);
}

std::shared_ptr<grpc::ServerCredentials> credentials(const ApiSettings& settings) {
  if (!settings.uses_tls()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options;
  options.pem_key_cert_pairs.push_back({.private_key = read_bytes(settings.tls_key),
                                        .cert_chain = read_bytes(settings.tls_certificate)});
  return grpc::SslServerCredentials(options);
}

void set_limits(grpc::ServerBuilder& builder, const ApiLimits& limits) {
  constexpr int kReflectionThreads = 16;
  constexpr int kStreamsPerConnection = 8192;
  // Below twice the limit, the dispatcher refuses a request, after answering those before it.
  builder.SetMaxReceiveMessageSize(static_cast<int>(2 * limits.message_bytes));
  // gRPC would inflate a whole message before it checks the size, so GrpcCall does that instead.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kReflectionThreads));
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS, kStreamsPerConnection);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS,
                             static_cast<int>(limits.stall.count()));
  builder.AddChannelArgument(GRPC_ARG_MAX_CONNECTION_IDLE_MS, 300'000);
  // Pings find the links that an earthquake has cut without a word.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
}

// HTTP/2 frames (RFC 9113, 6.5 and 6.8): empty SETTINGS, then GOAWAY with REFUSED_STREAM.
std::string refusal_frames() {
  using std::string_literals::operator""s;
  const std::string reason = "the server is at its limit of connections";
  return "\0\0\0\4\0\0\0\0\0"s + "\0\0"s + static_cast<char>(8 + reason.size()) + "\7\0\0\0\0\0"s +
         "\0\0\0\0\0\0\0\7"s + reason;
}

}  // namespace

class GrpcServer::Running {
 public:
  Running(Dispatcher& dispatcher, const ApiSettings& settings)
      : listener("grpc", settings.grpc_address, settings.limits.grpc_connections) {
    // Debian builds Abseil to note the order of each lock that gRPC takes, under one global lock.
    absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    set_limits(builder, settings.limits);
    acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
        credentials(settings));
    queue_ = builder.AddCompletionQueue();
    for (Method& method : dispatcher.methods()) {
      const std::string& rpc = method.route.endpoint.rpc;
      RawService& service = services_[rpc.substr(0, rpc.rfind('.'))];
      ports_.push_back({dispatcher, method, service, service.add(rpc), *queue_});
    }
    for (auto& [name, service] : services_) {
      builder.RegisterService(&service);
      health_.serving.insert(name);
    }
    builder.RegisterAsyncGenericService(&health_.service);
    server_ = builder.BuildAndStart();
    if (!server_) throw std::runtime_error("cannot start gRPC on " + settings.grpc_address);

    // The queue may close only when no call is left to put anything on it.
    queue_keeper_ = std::shared_ptr<void>(this, [this](void*) { queue_->Shutdown(); });
    for (const Port& port : ports_) GrpcCall::await(port, queue_keeper_);
    health_.start(*queue_, queue_keeper_);
    const unsigned threads = std::clamp(std::thread::hardware_concurrency() / 2, 1U, 4U);
    for (unsigned i = 0; i < threads; ++i) threads_.emplace_back(drain, std::ref(*queue_));
    listener.start([this](int socket, const std::string&) { hand_over(socket); },
                   settings.uses_tls() ? "" : refusal_frames());
  }

  ~Running() {
    listener.stop();
    server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(500));
    queue_keeper_.reset();
    for (std::thread& thread : threads_) thread.join();
  }

  Listener listener;

 private:
  void hand_over(int socket) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
    connection.listener_fd = listener.socket();
    connection.fd = socket;
    acceptor_->HandleNewConnection(&connection);
  }

  std::map<std::string, RawService> services_;
  GrpcHealth health_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::list<Port> ports_;
  std::unique_ptr<grpc::Server> server_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::shared_ptr<void> queue_keeper_;
  std::vector<std::thread> threads_;
};

GrpcServer::GrpcServer(Dispatcher& dispatcher, const ApiSettings& settings)
    : running_(std::make_unique<Running>(dispatcher, settings)) {}

GrpcServer::~GrpcServer() = default;

const ingest::Address& GrpcServer::address() const {
  return running_->listener.address();
}

}  // namespace plumbline::server
