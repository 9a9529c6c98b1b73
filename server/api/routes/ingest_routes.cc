#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <mutex>

#include "base/spelling.h"
#include "server/api/routes/block_message.h"
#include "server/api/routes/routes.h"
#include "server/assess/event_samples.h"

namespace plumbline::server {
namespace {

// Sends a stream's responses in the order of its requests, whenever each becomes ready.
class ResponseQueue {
 public:
  explicit ResponseQueue(std::shared_ptr<Outlet> outlet) : outlet_(std::move(outlet)) {}

  std::uint64_t reserve() {
    const std::scoped_lock lock(mutex_);
    places_.emplace_back();
    return sent_ + places_.size() - 1;
  }

  void fill(std::uint64_t place, v1::StreamSamplesResponse response) {
    const std::scoped_lock lock(mutex_);
    places_[place - sent_] = std::move(response);
    for (; !places_.empty() && places_.front(); places_.pop_front(), ++sent_) {
      outlet_->send(*places_.front());
    }
  }

 private:
  std::shared_ptr<Outlet> outlet_;
  std::mutex mutex_;
  std::deque<std::optional<v1::StreamSamplesResponse>> places_;
  std::uint64_t sent_ = 0;
};

// Reasons are given for the first few, so that a request cannot buy a far larger response.
void reject(int block, const std::string& reason, v1::StreamSamplesResponse& response) {
  constexpr int kMostReasons = 100;
  v1::Rejection& rejection = *response.add_rejections();
  rejection.set_block(block);
  if (response.rejections_size() <= kMostReasons) rejection.set_reason(reason);
}

void take(const Caller& caller, const Portfolio& portfolio, const v1::StreamSamplesRequest& request,
          const std::shared_ptr<ResponseQueue>& queue) {
  caller.require(request.building());
  const std::uint64_t place = queue->reserve();
  v1::StreamSamplesResponse response;
  response.set_sequence(request.sequence());
  if (caller.from_node && request.building().empty()) {
    return queue->fill(place, std::move(response));  // It only asks whether this node answers.
  }
  Portfolio::EntryPointer entry;
  try {
    entry = find_for(caller, portfolio, request.building());
  } catch (const ApiError& error) {
    for (int i = 0; i < std::max(request.blocks_size(), 1); ++i) reject(i, error.what(), response);
    response.set_stored(true);
    queue->fill(place, std::move(response));
    return;
  }
  std::vector<ingest::SampleBlock> blocks;
  blocks.reserve(request.blocks_size());
  for (int i = 0; i < request.blocks_size(); ++i) {
    try {
      require_channel(*entry->file, request.blocks(i).channel());
      blocks.push_back(from_message(request.blocks(i)));
    } catch (const std::invalid_argument& error) {
      reject(i, error.what(), response);
    }
  }
  BuildingOwner::Packet packet = {
      std::move(blocks), request.end_of_record(), request.replayed(),
      [queue, place, response = std::move(response)](const auto& receipt) mutable {
        response.set_stored(!receipt.failure);
        response.set_storage_error(receipt.failure.value_or(""));
        response.set_repeated_samples(receipt.repeated_samples);
        response.set_late_samples(receipt.late_samples);
        queue->fill(place, std::move(response));
      }};
  if (caller.from_node) return entry->owner->ingest(std::move(packet));
  portfolio.push(*entry, std::move(packet),
                 [&](const std::string& building) { return caller.may_see(building); });
}

}  // namespace

void require_channel(const BuildingFile& building, const std::string& channel) {
  if (has_channel(building, channel)) return;
  const auto& channels = building.conditioning.channels;
  std::vector<std::string_view> known;
  known.reserve(channels.size());
  for (const ingest::ChannelSetup& each : channels) known.emplace_back(each.id);
  throw std::invalid_argument(fmt::format(R"(building "{}" has no channel "{:.200}"; {})",
                                          building.id, channel, suggest(channel, known)));
}

void add_ingest_routes(const Portfolio& portfolio, Api& api) {
  api.add({{"plumbline.v1.IngestService.StreamSamples", Role::kIngest,
            "POST /buildings/{building}/samples"},
           [&portfolio](const Caller& caller, const std::shared_ptr<Outlet>& outlet) -> Receiver {
             return [&portfolio, caller, queue = std::make_shared<ResponseQueue>(outlet)](
                        const google::protobuf::Message* request) {
               if (request == nullptr) return;
               take(caller, portfolio, static_cast<const v1::StreamSamplesRequest&>(*request),
                    queue);
             };
           }});
}

}  // namespace plumbline::server
