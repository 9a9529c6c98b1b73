#include "server/api/grpc_health.h"

#include <google/protobuf/wrappers.pb.h>

#include "server/api/grpc_bytes.h"
#include "server/api/grpc_tag.h"

namespace plumbline::server {
namespace {

constexpr std::string_view kCheck = "/grpc.health.v1.Health/Check";
constexpr std::string_view kWatch = "/grpc.health.v1.Health/Watch";
constexpr std::uint32_t kServing = 1, kServiceUnknown = 3;

class HealthCall : public std::enable_shared_from_this<HealthCall> {
 public:
  HealthCall(GrpcHealth& health, grpc::ServerCompletionQueue& queue,
             std::shared_ptr<void> queue_keeper)
      : queue_keeper_(std::move(queue_keeper)), health_(health), queue_(queue) {}

  void await() {
    context_.AsyncNotifyWhenDone(done_tag_.arm(*this));
    health_.service.RequestCall(&context_, &stream_, &queue_, &queue_, start_tag_.arm(*this));
  }

 private:
  void on_start(bool ok) {
    if (!ok) return done_tag_.disarm();
    health_.start(queue_, queue_keeper_);
    if (context_.method() != kCheck && context_.method() != kWatch) {
      return refuse(grpc::UNIMPLEMENTED, "");
    }
    stream_.Read(&incoming_, read_tag_.arm(*this));
  }

  void on_read(bool ok) {
    // These two have the wire form of the request and of the response.
    google::protobuf::BytesValue name;
    google::protobuf::UInt32Value status;
    grpc::Slice keeper;
    if (!ok || !name.ParseFromString(std::string(flatten(incoming_, keeper)))) {
      return refuse(grpc::INVALID_ARGUMENT, "could not parse request");
    }
    status.set_value(health_.serving.contains(name.value()) ? kServing : kServiceUnknown);
    const grpc::ByteBuffer response = to_buffer(status.SerializeAsString());
    if (context_.method() == kWatch) return stream_.Write(response, write_tag_.arm(*this));
    if (status.value() != kServing) return refuse(grpc::NOT_FOUND, "service name unknown");
    stream_.WriteAndFinish(response, {}, grpc::Status::OK, write_tag_.arm(*this));
  }

  void refuse(grpc::StatusCode code, const char* reason) {
    stream_.Finish({code, reason}, write_tag_.arm(*this));
  }

  void ignore(bool /*ok*/) {}

  const std::shared_ptr<void> queue_keeper_;  // First, so that it outlives the context.
  GrpcHealth& health_;
  grpc::ServerCompletionQueue& queue_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_{&context_};
  grpc::ByteBuffer incoming_;
  CallTag<HealthCall> start_tag_{&HealthCall::on_start};
  CallTag<HealthCall> read_tag_{&HealthCall::on_read};
  CallTag<HealthCall> write_tag_{&HealthCall::ignore};
  CallTag<HealthCall> done_tag_{&HealthCall::ignore};  // It keeps a watch open.
};

}  // namespace

void GrpcHealth::start(grpc::ServerCompletionQueue& queue,
                       const std::shared_ptr<void>& queue_keeper) {
  std::make_shared<HealthCall>(*this, queue, queue_keeper)->await();
}

}  // namespace plumbline::server
