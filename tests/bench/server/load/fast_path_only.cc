#include "tests/bench/server/load/fast_path_only.h"

#include "proto/messages.h"
#include "server/building/building_message.h"

namespace plumbline::bench {

FastPathOnly::FastPathOnly(const City& city, int building) : state_(City::id(building), {}) {
  const auto file = std::make_shared<const server::BuildingFile>(
      server::parse_building_file(city.file_text(building), "b"));
  const ingest::Now now = {city.start_ns(), 0};
  server::step(state_, server::Start{.files = {file}}, now);
  server::step(state_, server::Describe{file, server::to_message(*file)}, now);
}

void FastPathOnly::take(Packet packet) {
  const TimeNs now_ns = packet.back().end_ns();
  server::Samples samples;
  for (ingest::SampleBlock& block : packet) samples.blocks.push_back({std::move(block), 0});
  const server::Effects effects = server::step(state_, std::move(samples), {now_ns, now_ns});
  for (const v1::Alert& finding : effects.findings) {
    if (finding.kind() != v1::ALERT_KIND_DRIFT) continue;
    causes.try_emplace({to_time_ns(finding.time()), finding.drift().verdict()}, taken_);
    is_critical = is_critical || finding.severity() == v1::SEVERITY_CRITICAL;
  }
  for (const server::Job& job : effects.jobs) {
    if (job.kind() == server::Job::kFinal && !event_end) event_end = taken_;
  }
  ++taken_;
}

}  // namespace plumbline::bench
