#include "server/cli/sample_sender.h"

#include <algorithm>
#include <thread>
#include <utility>

#include "base/log.h"
#include "server/api/routes/block_message.h"
#include "server/cli/watched_stream.h"

namespace plumbline::server {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kPause = std::chrono::milliseconds(250);
constexpr std::size_t kWindow = 32;

}  // namespace

SampleSender::SampleSender(const Client& client, std::string building,
                           std::chrono::duration<double> patience)
    : SampleSender(std::vector{&client}, std::move(building), patience) {}

SampleSender::SampleSender(std::vector<const Client*> nodes, std::string building,
                           std::chrono::duration<double> patience)
    : nodes_(std::move(nodes)), building_(std::move(building)), patience_(patience) {}

void SampleSender::send(const std::vector<ingest::SampleBlock>& blocks, bool end_of_record) {
  v1::StreamSamplesRequest& request = unacknowledged_.emplace_back();
  request.set_sequence(++sequence_);
  request.set_building(building_);
  request.set_replayed(true);
  request.set_end_of_record(end_of_record);
  for (const ingest::SampleBlock& block : blocks) {
    *request.add_blocks() = to_message(block);
    totals_.samples += block.values.size();
  }
  await_acknowledgements(kWindow);
  if (!refused_since_) resend_refused();
}

void SampleSender::drain() {
  for (await_acknowledgements(0); !refused_.empty(); await_acknowledgements(0)) {
    std::this_thread::sleep_for(kPause);
    resend_refused();
  }
}

void SampleSender::await_acknowledgements(std::size_t most_unacknowledged) {
  std::optional<Clock::time_point> failing_since;
  std::size_t waiting_then = 0;
  // Called while an exception is being handled.
  const auto try_again = [&](const std::exception& error) {
    const auto now = Clock::now();
    if (!failing_since || unacknowledged_.size() < waiting_then) {
      log_warning("{}; trying {} for {} s", error.what(),
                  nodes_.size() == 1 ? "again" : "each node in turn", patience_.count());
      failing_since = now;
      waiting_then = unacknowledged_.size();
    }
    if (now - *failing_since >= patience_ && !has_untried_node()) throw;
    stream_.reset();
    // A server that has restarted since has none of these, and needs them in order.
    unacknowledged_.insert(unacknowledged_.begin(), refused_.begin(), refused_.end());
    refused_.clear();
    std::ranges::rotate(nodes_, nodes_.begin() + 1);
    if (++failures_ % nodes_.size() == 0) std::this_thread::sleep_for(kPause);
  };
  while (true) {
    try {
      return exchange(most_unacknowledged);
    } catch (const ServerUnreachable& error) {
      try_again(error);
    } catch (const ApiError& error) {
      if (error.code() != ErrorCode::kUnavailable) throw;
      try_again(error);
    }
  }
}

void SampleSender::exchange(std::size_t most_unacknowledged) {
  if (!stream_) {
    stream_ = open_stream();
    written_ = 0;
  }
  while (true) {
    const std::size_t wanted = std::min(unacknowledged_.size(), kWindow + 1);
    while (written_ < wanted && stream_->write(unacknowledged_[written_])) ++written_;
    // After a failed write, reading tells why.
    if (unacknowledged_.size() <= most_unacknowledged && written_ == wanted) return;
    v1::StreamSamplesResponse response;
    if (!stream_->read(response)) throw ServerUnreachable("the server ended the stream");
    if (!response.rejections().empty()) {
      throw std::runtime_error("the server refused samples: " + response.rejections(0).reason());
    }
    if (!response.stored() && has_untried_node()) {
      throw ApiError(ErrorCode::kUnavailable,
                     "the node cannot store samples: " + response.storage_error());
    }
    totals_.late_samples += response.late_samples();
    if (response.stored()) {
      totals_.repeated_samples += response.repeated_samples();
      refused_since_.reset();
      failures_ = 0;
    } else {
      note_refusal(response.storage_error());
      refused_.push_back(std::move(unacknowledged_.front()));
    }
    unacknowledged_.pop_front();
    --written_;
  }
}

std::unique_ptr<ClientStream> SampleSender::open_stream() const {
  const std::string rpc = "plumbline.v1.IngestService.StreamSamples";
  if (nodes_.size() == 1) return nodes_.front()->open(rpc);
  // Longer after each turn through the nodes, in case they are all merely slow.
  const auto turn = static_cast<int>(failures_ / nodes_.size()) + 1;
  return open_watched_stream(*nodes_.front(), rpc, turn * kNodeSilenceLimit);
}

void SampleSender::note_refusal(const std::string& reason) {
  const std::string error = "the server cannot store samples: " + reason;
  if (!refused_since_) {
    log_warning("{}; trying again for {} s", error, patience_.count());
    refused_since_ = Clock::now();
  }
  if (Clock::now() - *refused_since_ >= patience_) throw std::runtime_error(error);
}

void SampleSender::resend_refused() {
  for (v1::StreamSamplesRequest& request : std::exchange(refused_, {})) {
    unacknowledged_.push_back(std::move(request));
    await_acknowledgements(kWindow);
  }
}

}  // namespace plumbline::server
