#include "server/cluster/peer.h"

#include <utility>
#include <vector>

#include "base/log.h"
#include "server/cluster/assignment.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;

constexpr auto kPingInterval = 250ms;
// A sender waits this long for the second node to have its samples too.
constexpr auto kOverdueAfter = 1s;
constexpr std::chrono::duration<double> kUnreachableAfter(kLeaseS);
// Until then the packets wait, so that a node which only stalls gets them without a gap.
constexpr auto kReconnectAfter = 8s;
constexpr std::size_t kMostQueuedBytes = 128 << 20;

v1::StreamSamplesResponse failure(const std::string& node) {
  v1::StreamSamplesResponse answer;
  answer.set_storage_error("node " + node + " is out of reach");
  return answer;
}

}  // namespace

Peer::Peer(std::string name, ClientTarget target)
    : name_(std::move(name)),
      target_(std::move(target)),
      client_(std::make_shared<const GrpcClient>(target_)) {
  streamer_.start(kPingInterval, [this] { run_stream(); });
  watchdog_.start(50ms, [this] { watch(); });
}

void Peer::stop() {
  std::unique_lock lock(mutex_);
  is_stopped_ = is_broken_ = true;
  if (stream_) stream_->cancel();
  has_packets_.notify_all();
  lock.unlock();
  streamer_.stop();
  watchdog_.stop();
  watch();
}

bool Peer::answers() const {
  return !is_broken_ && Clock::now() - answered_ < kUnreachableAfter;
}

bool Peer::is_reachable() const {
  const std::scoped_lock lock(mutex_);
  return answers();
}

void Peer::pass_on(std::shared_ptr<const v1::StreamSamplesRequest> packet,
                   const std::shared_ptr<PacketListener>& listener) {
  const std::size_t bytes = packet->ByteSizeLong();
  std::unique_lock lock(mutex_);
  if (is_broken_ || queued_bytes_ >= kMostQueuedBytes) {
    lock.unlock();
    return listener->on_answer(failure(name_), false);
  }
  queued_bytes_ += bytes;
  unanswered_.push_back({std::move(packet), listener, bytes, Clock::now()});
  lock.unlock();
  has_packets_.notify_one();
}

void Peer::add_ping() {
  static const auto ping = std::make_shared<const v1::StreamSamplesRequest>();
  unanswered_.push_back({.packet = ping, .since = Clock::now()});
  has_packets_.notify_one();
}

void Peer::run_stream() {
  std::unique_lock lock(mutex_);
  if (!is_stopped_) {
    // A connection that a partition has killed could take long to say so.
    if (is_broken_) client_ = std::make_shared<const GrpcClient>(target_);
    const std::shared_ptr<ClientStream> stream = stream_ =
        client_->open("plumbline.v1.IngestService.StreamSamples");
    has_ended_ = false;
    add_ping();
    lock.unlock();
    std::jthread writer([&] { write_packets(*stream); });
    const std::string cause = read_answers(*stream);
    stream->cancel();
    lock.lock();
    has_ended_ = true;
    has_packets_.notify_all();
    if (!std::exchange(is_broken_, true)) log_warning("node {} is out of reach: {}", name_, cause);
    lock.unlock();
    writer.join();
  } else {
    lock.unlock();
  }
  const std::scoped_lock telling(telling_mutex_);
  lock.lock();
  stream_.reset();
  const std::deque<Passing> lost = std::exchange(unanswered_, {});
  const std::size_t overdue = std::exchange(overdue_, 0);
  written_ = queued_bytes_ = 0;
  lock.unlock();
  for (std::size_t i = 0; i < lost.size(); ++i) {
    if (lost[i].listener) lost[i].listener->on_answer(failure(name_), i < overdue);
  }
}

void Peer::write_packets(ClientStream& stream) {
  std::unique_lock lock(mutex_);
  while (true) {
    has_packets_.wait(lock, [this] { return has_ended_ || written_ < unanswered_.size(); });
    if (has_ended_) return;
    const auto packet = std::move(unanswered_[written_++].packet);
    lock.unlock();
    if (!stream.write(*packet)) return;
    lock.lock();
  }
}

// Returns why the stream ended.
std::string Peer::read_answers(ClientStream& stream) {
  try {
    for (v1::StreamSamplesResponse answer; stream.read(answer);) {
      const std::scoped_lock telling(telling_mutex_);
      std::unique_lock lock(mutex_);
      if (written_ == 0) return "it answered what was not asked";
      const Passing passing = std::move(unanswered_.front());
      unanswered_.pop_front();
      --written_;
      const bool was_overdue = overdue_ > 0;
      overdue_ -= was_overdue ? 1 : 0;
      queued_bytes_ -= passing.bytes;
      answered_ = Clock::now();
      if (!is_stopped_ && std::exchange(is_broken_, false)) log_info("node {} answers", name_);
      lock.unlock();
      if (passing.listener) passing.listener->on_answer(answer, was_overdue);
    }
  } catch (const std::runtime_error& error) {
    return error.what();
  }
  return "it does not answer";
}

void Peer::watch() {
  const std::scoped_lock telling(telling_mutex_);
  std::unique_lock lock(mutex_);
  const Clock::time_point now = Clock::now();
  if (stream_ && !has_ended_) {
    if (unanswered_.empty()) {
      if (now - answered_ >= kPingInterval) add_ping();
    } else if (now - std::max(answered_, unanswered_.front().since) >
               (is_broken_ ? 2 * kOverdueAfter : kReconnectAfter)) {
      stream_->cancel();
    }
  }
  // Once one packet is overdue, nobody waits for those behind it.
  std::vector<std::shared_ptr<PacketListener>> overdue;
  if (!unanswered_.empty() && now - unanswered_.front().since > kOverdueAfter) {
    for (; overdue_ < unanswered_.size(); ++overdue_) {
      if (const auto& listener = unanswered_[overdue_].listener) overdue.push_back(listener);
    }
  }
  std::erase_if(calls_, [this](const std::weak_ptr<Call>& weak) {
    const std::shared_ptr<Call> call = weak.lock();
    if (call && answers()) return false;
    if (call && !call->is_cut_.exchange(true)) call->stream_->cancel();
    return true;
  });
  lock.unlock();
  for (const auto& listener : overdue) listener->on_overdue();
}

std::shared_ptr<Peer::Call> Peer::call(const std::string& rpc,
                                       const google::protobuf::Message& request,
                                       const ClientHeaders& headers) {
  auto call = std::make_shared<Call>();
  std::unique_lock lock(mutex_);
  if (!answers()) throw ServerUnreachable("node " + name_ + " is out of reach");
  call->stream_ = client_->open(rpc, headers);
  calls_.push_back(call);
  lock.unlock();
  call->stream_->write(request);
  call->stream_->end_writes();
  return call;
}

bool Peer::Call::read(google::protobuf::Message& response) {
  if (stream_->read(response)) return true;
  if (is_cut_) throw ServerUnreachable("the node has stopped answering");
  return false;
}

}  // namespace plumbline::server
