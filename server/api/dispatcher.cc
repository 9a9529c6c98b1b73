#include "server/api/dispatcher.h"

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include "base/log.h"
#include "base/metrics.h"
#include "proto/messages.h"
#include "proto/parse_limits.h"
#include "server/api/audit.h"

namespace plumbline::server {
namespace {

namespace pb = google::protobuf;

constexpr std::size_t kThreadsPerMethod = 8;
constexpr std::size_t kMaxOpenUnaryCalls = 256;
constexpr std::size_t kLargestAuditedRequestBytes = 64 << 10;
constexpr auto kWatchdogInterval = std::chrono::milliseconds(250);

const pb::MethodDescriptor& find_method(const std::string& rpc) {
  const pb::MethodDescriptor* method = pb::DescriptorPool::generated_pool()->FindMethodByName(rpc);
  if (method == nullptr) throw std::logic_error("the schema has no RPC " + rpc);
  return *method;
}

const pb::Message& prototype(const pb::Descriptor* type) {
  return *pb::MessageFactory::generated_factory()->GetPrototype(type);
}

const pb::FieldDescriptor* find_building_field(const pb::Descriptor& request) {
  const pb::FieldDescriptor* field = request.FindFieldByName("building");
  const bool is_id = field != nullptr && !field->is_repeated() &&
                     field->type() == pb::FieldDescriptor::TYPE_STRING;
  return is_id ? field : nullptr;
}

std::size_t call_limit(const pb::MethodDescriptor& method, const ApiLimits& limits) {
  if (method.client_streaming()) return limits.ingest_streams;
  return method.server_streaming() ? limits.watchers : kMaxOpenUnaryCalls;
}

ApiError stopping_error() {
  return {ErrorCode::kUnavailable, "the server is stopping"};
}

}  // namespace

ApiError too_large_error(std::size_t limit_bytes) {
  return {ErrorCode::kResourceExhausted, "the request is larger than the limit of " +
                                             std::to_string(limit_bytes) +
                                             " bytes; send less at a time"};
}

Method::Method(Route served, const ApiLimits& limits)
    : route(std::move(served)),
      descriptor(find_method(route.endpoint.rpc)),
      request_prototype(prototype(descriptor.input_type())),
      response_prototype(prototype(descriptor.output_type())),
      building_field(find_building_field(*descriptor.input_type())),
      streams_requests(descriptor.client_streaming()),
      streams_responses(descriptor.server_streaming()),
      max_open_calls(call_limit(descriptor, limits)),
      record_latency(streams_requests
                         ? nullptr
                         : latency_histogram("plumbline_api_handler_seconds",
                                             "From a call's start until its handler returned",
                                             {{"rpc", std::string(descriptor.name())}})),
      workers(kThreadsPerMethod) {}

Call::Call(Dispatcher& dispatcher, Method& method, Caller caller, int people_version,
           WireHooks transport)
    : dispatcher_(dispatcher),
      method_(method),
      caller_(std::move(caller)),
      people_version_(people_version),
      cut_(std::move(transport.cut)),
      mailbox_(std::make_shared<Mailbox>(std::move(transport.wake))),
      request_(method.request_prototype.New()) {}

Call::~Call() {
  const std::optional<ApiError> error = mailbox_->error();
  const char* outcome = error ? code_name(error->code()) : "OK";
  const std::lock_guard lock(dispatcher_.mutex_);
  dispatcher_.calls_.erase(this);
  --method_.open_calls;
  ++method_.calls_by_code[client_left_ ? "CANCELLED" : outcome];
}

std::optional<ApiError> Call::parse(std::string_view request) {
  const std::size_t limit_bytes = dispatcher_.limits_.message_bytes;
  if (request.size() > limit_bytes) return too_large_error(limit_bytes);
  try {
    check_wire_limits(request, *request_->GetDescriptor(), kMostItemsInRequest);
  } catch (const TooManyItems& error) {
    return ApiError(ErrorCode::kResourceExhausted, error.what());
  } catch (const std::invalid_argument& error) {
    return ApiError(ErrorCode::kInvalidArgument, error.what());
  }
  if (request_->ParseFromArray(request.data(), static_cast<int>(request.size()))) {
    return std::nullopt;
  }
  return ApiError(ErrorCode::kInvalidArgument,
                  "the request is not a " + std::string(request_->GetTypeName()));
}

void Call::receive(std::string_view request) {
  if (!mailbox_->takes_requests()) return;
  has_request_ = true;
  if (const std::optional<ApiError> refusal = parse(request)) {
    mailbox_->close_when_answered(refusal);
  } else if (method_.streams_requests) {
    mailbox_->expect_response(request.size());
    const std::optional<ApiError> error = deliver(request_.get());
    audit(error);
    if (error) {
      mailbox_->expect_one_less();
      mailbox_->close_when_answered(error);
    }
  } else if (!method_.workers.submit([call = shared_from_this()] { call->run_handler(); })) {
    mailbox_->close(ApiError(ErrorCode::kResourceExhausted, "the server is out of threads"));
  }
}

void Call::end_requests() {
  if (method_.streams_requests) {
    mailbox_->close_when_answered(receiver_ ? deliver(nullptr) : std::nullopt);
    receiver_ = nullptr;
  } else if (!has_request_) {
    mailbox_->close(ApiError(ErrorCode::kInvalidArgument, "the call had no request"));
  }
}

void Call::hang_up() {
  client_left_ = mailbox_->is_open();
  mailbox_->abort({ErrorCode::kUnavailable, "the client has gone"});
  if (method_.streams_requests) end_requests();
}

void Call::run_handler() {
  if (!mailbox_->is_open()) {
    audit(mailbox_->error());
    return;
  }
  std::optional<ApiError> error = deliver(request_.get());
  if (!error) error = deliver(nullptr);
  receiver_ = nullptr;
  audit(error ? error : mailbox_->handler_error());
  error ? mailbox_->close(error) : mailbox_->accept();
  method_.record_latency(std::chrono::duration<double>(Mailbox::Clock::now() - opened_).count());
}

std::optional<ApiError> Call::deliver(const pb::Message* request) {
  try {
    require_role(caller_, method_.route.endpoint.role);
    if (request != nullptr && caller_.buildings && method_.building_field != nullptr) {
      const std::string id = request->GetReflection()->GetString(*request, method_.building_field);
      if (!id.empty()) caller_.require(id);
    }
    if (!receiver_) receiver_ = method_.route.open(caller_, mailbox_);
    receiver_(request);
    return std::nullopt;
  } catch (const ApiError& error) {
    return error;
  } catch (const std::invalid_argument& error) {
    return ApiError(ErrorCode::kInvalidArgument, error.what());
  } catch (const std::exception& error) {
    log_error("{} failed: {}", method_.route.endpoint.rpc, error.what());
    return ApiError(ErrorCode::kInternal, error.what());
  }
}

void Call::audit(const std::optional<ApiError>& error) const {
  if (!is_for_acts(method_.route.endpoint.role) || !dispatcher_.hooks_.audit || caller_.from_node) {
    return;
  }
  v1::AuditEntry entry = audit_entry(caller_, std::string(method_.descriptor.name()));
  if (error) entry.set_error(valid_utf8(error->what()));
  const std::size_t bytes = request_->ByteSizeLong();
  entry.set_request("{\"omitted_bytes\":" + std::to_string(bytes) + "}");
  try {
    if (bytes <= kLargestAuditedRequestBytes) entry.set_request(to_json(*request_, false));
  } catch (const std::runtime_error& failure) {
    log_warning("{} is audited without its request: {}", entry.action(), failure.what());
  }
  record_audit(dispatcher_.hooks_.audit, entry);
}

Dispatcher::Dispatcher(const Api& api, const ApiLimits& limits, Authenticator& authenticator,
                       ApiHooks hooks)
    : limits_(limits), hooks_(std::move(hooks)), authenticator_(authenticator) {
  for (const Route& route : api.routes()) methods_.emplace_back(route, limits_);
  metrics_ = add_metric_source([this](MetricSink& sink) {
    const std::lock_guard lock(mutex_);
    for (const Method& method : methods_) {
      const std::string rpc(method.descriptor.name());
      sink.gauge("plumbline_api_open_calls", "Calls and streams in progress", {{"rpc", rpc}},
                 method.open_calls);
      for (const auto& [code, count] : method.calls_by_code) {
        sink.counter("plumbline_api_calls_total", "Calls that have ended, refused ones included",
                     {{"rpc", rpc}, {"code", code}}, count);
      }
    }
  });
  watchdog_ = std::thread(&Dispatcher::run_watchdog, this);
}

Dispatcher::~Dispatcher() {
  stop();
  watchdog_.join();
  follow_tokens();
  for (Method& method : methods_) method.workers.wait();
}

std::shared_ptr<Call> Dispatcher::open(Method& method, const Credentials& credentials,
                                       WireHooks transport) {
  try {
    const Role role = method.route.endpoint.role;
    const int people_version = authenticator_.people_version();
    const auto node = hooks_.identify_node ? hooks_.identify_node(credentials) : std::nullopt;
    Caller caller = node ? *node : authenticator_.identify(credentials, role);
    // A known caller's attempt at a change goes on until its request is read, for the audit to
    // show. A stranger's does not, or anyone could flood the audit log.
    if (!is_for_acts(role) || caller.roles.empty()) require_role(caller, role);

    const std::lock_guard lock(mutex_);
    if (stopping_) throw stopping_error();
    if (method.open_calls >= method.max_open_calls) {
      throw ApiError(ErrorCode::kResourceExhausted,
                     std::string(method.descriptor.name()) + " is at its limit of " +
                         std::to_string(method.max_open_calls) + " open calls; try again later");
    }
    auto call = std::make_shared<Call>(*this, method, std::move(caller), people_version,
                                       std::move(transport));
    ++method.open_calls;
    calls_[call.get()] = call;
    return call;
  } catch (const ApiError& error) {
    const std::lock_guard lock(mutex_);
    ++method.calls_by_code[code_name(error.code())];
    throw;
  }
}

void Dispatcher::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stopped_.notify_all();
  for (const std::shared_ptr<Call>& call : open_calls()) {
    if (call->method_.streams_requests) {
      call->mailbox().close_when_answered(stopping_error());
    } else if (call->method_.streams_responses) {
      call->mailbox().close(stopping_error());
    }
  }
}

std::vector<std::shared_ptr<Call>> Dispatcher::open_calls() {
  std::vector<std::shared_ptr<Call>> calls;
  const std::lock_guard lock(mutex_);
  calls.reserve(calls_.size());
  for (const auto& [address, weak] : calls_) {
    if (std::shared_ptr<Call> call = weak.lock()) calls.push_back(std::move(call));
  }
  return calls;
}

void Dispatcher::run_watchdog() {
  while (true) {
    {
      std::unique_lock lock(mutex_);
      if (stopped_.wait_for(lock, kWatchdogInterval, [this] { return is_stopping(); })) return;
    }
    follow_tokens();
    for (const std::shared_ptr<Call>& call : open_calls()) abort_if_revoked_or_stalled(*call);
  }
}

void Dispatcher::follow_tokens() {
  authenticator_.tokens().refresh();
  for (const v1::AuditEntry& entry : authenticator_.tokens().take_changes()) {
    record_audit(hooks_.audit, entry);
  }
}

void Dispatcher::abort_if_revoked_or_stalled(Call& call) {
  // A lone response may be a long history on a slow link.
  constexpr int kPatienceForLoneResponse = 10;
  const Method& method = call.method_;
  // A call that needs no role may finish, since a sign-out ends its own session.
  // Another node watches over its own callers.
  const bool needs_role = method.route.endpoint.role != Role::kNone && !call.caller_.from_node;
  if (const auto cause = needs_role ? authenticator_.why_ended(call.caller_) : std::nullopt) {
    call.mailbox().abort({ErrorCode::kUnauthenticated, *cause});
  }
  if (call.caller_.is_person && method.streams_responses &&
      call.people_version_ != authenticator_.people_version()) {
    call.mailbox().abort({ErrorCode::kUnavailable, "people's access has changed; call again"});
  }
  if (!method.streams_requests && !call.has_request_ &&
      Mailbox::Clock::now() - call.opened_ > limits_.stall) {
    call.mailbox().abort({ErrorCode::kInvalidArgument, "the request did not arrive in time"});
  }
  if (call.mailbox().writing_for() >
      limits_.stall * (method.streams_responses ? 1 : kPatienceForLoneResponse)) {
    call.mailbox().abort(too_slow_error());
    if (call.cut_) call.cut_();
  }
}

}  // namespace plumbline::server
