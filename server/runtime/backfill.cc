#include "server/runtime/backfill.h"

#include <algorithm>

#include "proto/messages.h"
#include "server/assess/fast_path.h"
#include "server/assess/record_analysis.h"

namespace plumbline::server {
namespace {

struct EventCollector final : FastPathObserver {
  void on_event_end(const v1::Event& event) override { events.push_back(event); }

  std::vector<v1::Event> events;
};

}  // namespace

void replay_archive(const ingest::Archive& archive, const std::string& building, TimeWindow window,
                    const std::function<void(const std::vector<ingest::SampleBlock>&)>& take) {
  constexpr TimeNs kPieceNs = 60 * kSecondNs;
  constexpr int kMostEmptyPieces = 10;
  int empty = 0;
  for (TimeNs from_ns = window.from_ns; from_ns < window.to_ns && empty < kMostEmptyPieces;
       from_ns += kPieceNs) {
    const auto blocks =
        archive.read(building, {from_ns, std::min(from_ns + kPieceNs, window.to_ns)});
    empty = blocks.empty() ? empty + 1 : 0;
    for_each_packet(blocks, kSecondNs, [&](const std::vector<ingest::SampleBlock>& packet) {
      take(packet);
      return true;
    });
  }
}

std::vector<v1::Event> find_events(const ingest::Archive& archive,
                                   const std::shared_ptr<const BuildingFile>& building,
                                   TimeWindow late, TimeNs limit_ns) {
  constexpr TimeNs kMarginNs = 60 * kSecondNs;
  EventCollector collector;
  FastPath path(building, {}, collector);
  replay_archive(archive, building->id,
                 {late.from_ns - kMarginNs, std::min(late.to_ns + kMarginNs, limit_ns)},
                 [&](const auto& packet) { path.push(packet); });
  path.finish();
  std::erase_if(collector.events,
                [&](const v1::Event& event) { return !overlap(window_of(event), late); });
  return std::move(collector.events);
}

void widen(v1::Event& known, const v1::Event& found) {
  const TimeWindow window = window_of(known);
  if (to_time_ns(found.trigger_time()) < window.from_ns) {
    *known.mutable_start_time() = found.start_time();
  }
  if (to_time_ns(found.end_time()) > window.to_ns + kSecondNs) {
    *known.mutable_end_time() = found.end_time();
  }
}

}  // namespace plumbline::server
