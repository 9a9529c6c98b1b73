#pragma once

#include <chrono>
#include <condition_variable>
#include <deque>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/grpc_client.h"
#include "server/cluster/repeater.h"

namespace plumbline::server {

// The headers of a call from another node: the cluster's secret, and a cluster::OnBehalf.
inline constexpr const char* kNodeHeader = "plumbline-node";
inline constexpr const char* kOnBehalfHeader = "plumbline-on-behalf-bin";

inline void require_node(const Caller& caller) {
  if (caller.from_node) return;
  throw ApiError(ErrorCode::kPermissionDenied, "only the nodes of the cluster call this");
}

// Hears how a packet fares at another node. It is called on the link's threads.
class PacketListener {
 public:
  virtual ~PacketListener() = default;
  // At most once, and then an answer still follows.
  virtual void on_overdue() = 0;
  // Once. A link that breaks gives an answer that is not `stored`.
  virtual void on_answer(const v1::StreamSamplesResponse& answer, bool was_overdue) = 0;
};

// The link to another node: a stream that passes samples on and shows whether the node answers, and
// other calls, which are cut short when it does not. Safe to use from any thread.
class Peer {
 public:
  Peer(std::string name, ClientTarget target);
  ~Peer() { stop(); }
  // Answers every packet and cuts every call short. Not from a listener.
  void stop();

  const ClientTarget& target() const { return target_; }
  bool is_reachable() const;

  // Never waits. A packet for which the link is down or its queue full is answered at once.
  void pass_on(std::shared_ptr<const v1::StreamSamplesRequest> packet,
               const std::shared_ptr<PacketListener>& listener);

  // A call whose request has been sent. read() throws ServerUnreachable if it was cut short.
  class Call {
   public:
    bool read(google::protobuf::Message& response);

   private:
    friend class Peer;
    std::unique_ptr<ClientStream> stream_;
    std::atomic<bool> is_cut_ = false;
  };
  std::shared_ptr<Call> call(const std::string& rpc, const google::protobuf::Message& request,
                             const ClientHeaders& headers = {});

 private:
  using Clock = std::chrono::steady_clock;
  struct Passing {
    std::shared_ptr<const v1::StreamSamplesRequest> packet;  // Until it is written.
    std::shared_ptr<PacketListener> listener;                // Null for a ping.
    std::size_t bytes = 0;
    Clock::time_point since;
  };

  void run_stream();
  void write_packets(ClientStream& stream);
  std::string read_answers(ClientStream& stream);
  void watch();
  void add_ping();
  bool answers() const;

  const std::string name_;
  const ClientTarget target_;
  // Held while listeners are told, so that a packet's answer never comes before its being overdue.
  std::mutex telling_mutex_;
  mutable std::mutex mutex_;
  std::condition_variable has_packets_;
  std::shared_ptr<const GrpcClient> client_;
  std::shared_ptr<ClientStream> stream_;
  std::deque<Passing> unanswered_;  // Oldest first.
  std::size_t written_ = 0;         // How many of the oldest have been written.
  std::size_t overdue_ = 0;         // How many of the oldest have been called overdue.
  std::size_t queued_bytes_ = 0;
  bool is_broken_ = false;  // The stream has failed, and the next has had no answer yet.
  bool has_ended_ = false;  // The stream under way.
  bool is_stopped_ = false;
  Clock::time_point answered_ = Clock::now();
  std::list<std::weak_ptr<Call>> calls_;
  Repeater streamer_;
  Repeater watchdog_;
};

}  // namespace plumbline::server
