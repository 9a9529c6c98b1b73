#include "db/tables/table.h"
#include "plumbline/v1/building.pb.h"

namespace plumbline::db {
namespace {

std::string key(const v1::BuildingState& state) {
  return state.building() + "/" + *Value(state.last_sample_time()).text;
}

std::string active_faults(const v1::ChannelHealth& channel) {
  std::string kinds;
  for (const v1::ChannelFault& fault : channel.faults()) {
    if (fault.active()) kinds += (kinds.empty() ? "" : ", ") + fault.kind();
  }
  return kinds;
}

Statements write(const v1::BuildingState& state) {
  std::vector<Row> rows;
  for (const v1::ChannelHealth& channel : state.channels()) {
    std::uint64_t dropped = 0;
    for (const auto& [reason, count] : channel.samples_dropped()) dropped += count;
    rows.push_back(
        {{"building", state.building()},
         {"channel", channel.channel()},
         {"time", state.last_sample_time()},
         {"store_time", "now"},
         {"usable", channel.usable()},
         {"active_faults", active_faults(channel)},
         {"last_sample_time", when(channel.has_last_sample_time(), channel.last_sample_time())},
         {"latency_s", when(channel.has_latency_s(), channel.latency_s())},
         {"sample_rate_hz", channel.sample_rate_hz()},
         {"offset_m_per_s2", channel.offset_m_per_s2()},
         {"noise_m_per_s2", channel.noise_m_per_s2()},
         {"samples_received", channel.samples_received()},
         {"samples_bridged", channel.samples_bridged()},
         {"samples_dropped", dropped},
         {"message", Value::whole(channel)}});
  }
  return {upsert("channel_health", "building, channel, time", rows)};
}

}  // namespace

Table health_table() {
  return table_of({.expendable = true, .pruned_table = "channel_health"}, key, write);
}

}  // namespace plumbline::db
