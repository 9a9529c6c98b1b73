#include "server/cluster/catch_up.h"

#include <algorithm>
#include <future>

#include "base/log.h"
#include "plumbline/cluster/node.pb.h"
#include "server/api/routes/block_message.h"
#include "server/assess/event_samples.h"
#include "server/monitor/missed_samples.h"

namespace plumbline::server {
namespace {

using namespace std::chrono_literals;
using ingest::SampleBlock;
using ingest::SampleSpans;

constexpr const char* kFetchSamples = "plumbline.cluster.NodeService.FetchSamples";

// Adds the wanted samples piece by piece. Returns false once the response is full.
bool add_samples(const std::string& building, const SampleSpans& wanted, Environment& environment,
                 cluster::FetchSamplesResponse& response) {
  constexpr std::size_t kFullBytes = 4 << 20;
  constexpr TimeNs kPieceNs = 20 * kSecondNs;
  const ingest::Coverage times = wanted.times();
  for (const TimeWindow window : times.windows()) {
    for (TimeNs from_ns = window.from_ns; from_ns < window.to_ns; from_ns += kPieceNs) {
      if (response.ByteSizeLong() >= kFullBytes) return false;
      const TimeWindow piece = intersection(window, {from_ns, from_ns + kPieceNs});
      v1::StreamSamplesRequest packet;
      for (const SampleBlock& block :
           cut_to(wanted.within(0, piece),
                  environment.samples(building, 0, widened(piece, kSecondNs)))) {
        *packet.add_blocks() = to_message(block);
      }
      packet.set_building(building);
      if (!packet.blocks().empty()) *response.add_packets() = std::move(packet);
    }
  }
  return true;
}

}  // namespace

void CatchUp::start() {
  thread_.start(3s, [this] { run_round(); });
}

void CatchUp::run_round() {
  constexpr std::size_t kBuildingsInRequest = 10;  // Each may list thousands of spans.
  const std::shared_ptr<const Plan> plan = plan_.get();
  bool is_complete = true;
  std::map<std::string, std::vector<std::string>> by_node;
  for (const auto& [building, own] : plan->buildings) {
    if (!own.claim.runs || !own.has_file) continue;
    for (const std::string& node : own.runners) by_node[node].push_back(building);
  }
  for (const auto& [node, buildings] : by_node) {
    const std::shared_ptr<Peer> peer = peers_.find(node);
    for (std::size_t i = 0; peer && peer->is_reachable() && i < buildings.size();
         i += kBuildingsInRequest) {
      try {
        fetch(*peer,
              std::span(buildings).subspan(i, std::min(kBuildingsInRequest, buildings.size() - i)));
      } catch (const std::exception& error) {
        log_warning("missed samples could not be fetched from node {}: {}", node, error.what());
        is_complete = false;
      }
    }
  }
  if (is_complete) caught_up_ = plan->generation;
}

void CatchUp::fetch(Peer& peer, std::span<const std::string> buildings) {
  std::map<std::string, SampleSpans> fetched;  // Also those that the archive takes for repeats.
  for (bool has_more = true; has_more && !thread_.stop_token().stop_requested();) {
    cluster::FetchSamplesRequest request;
    for (const std::string& id : buildings) {
      SampleSpans held = portfolio_.entry(id)->owner->read(
          [&](const BuildingState& state) { return held_or_expected(state, environment_.now()); });
      held.add(fetched[id]);
      request.add_buildings()->set_id(id);
      set_spans(held, *request.mutable_buildings()->rbegin()->mutable_held());
    }
    cluster::FetchSamplesResponse response;
    if (!peer.call(kFetchSamples, request)->read(response)) return;
    has_more = response.has_more();
    std::future<void> last_stored;
    for (const v1::StreamSamplesRequest& packet : response.packets()) {
      const Portfolio::EntryPointer entry = portfolio_.entry(packet.building());
      std::vector<SampleBlock> blocks;
      for (const v1::SampleBlock& block : packet.blocks()) {
        blocks.push_back(from_message(block));
        fetched[packet.building()].add(block.channel(), 0, ingest::window_of(blocks.back()));
      }
      if (!entry->file) continue;
      drop_other_channels(*entry->file, blocks);
      const auto stored = std::make_shared<std::promise<void>>();
      last_stored = stored->get_future();
      entry->owner->ingest({.blocks = std::move(blocks),
                            .acknowledge = [stored](const auto&) { stored->set_value(); },
                            .are_past = true});
    }
    if (last_stored.valid()) last_stored.wait_for(1s);  // At the disk's pace.
  }
}

void CatchUp::add_route(Api& api) const {
  api.add_unary<cluster::FetchSamplesRequest>(
      {kFetchSamples, Role::kRead, ""},
      [this](const Caller& caller, const cluster::FetchSamplesRequest& request) {
        require_node(caller);
        cluster::FetchSamplesResponse response;
        for (const auto& building : request.buildings()) {
          const Portfolio::EntryPointer entry = portfolio_.entry(building.id());
          if (!entry) continue;
          const SampleSpans held = to_spans(building.held());
          const SampleSpans wanted = entry->owner->read([&](const BuildingState& state) {
            return worth_fetching(state, environment_.now(), held);
          });
          response.set_has_more(!add_samples(building.id(), wanted, environment_, response));
          if (response.has_more()) break;
        }
        return response;
      });
}

}  // namespace plumbline::server
