#include "server/assess/health_message.h"

#include "proto/messages.h"

namespace plumbline::server {

v1::ChannelHealth to_message(const ingest::ChannelHealth& health) {
  v1::ChannelHealth message;
  message.set_channel(health.channel);
  message.set_usable(health.usable);
  if (health.last_sample_ns) {
    *message.mutable_last_sample_time() = to_timestamp(*health.last_sample_ns);
  }
  message.set_sample_rate_hz(health.sample_rate_hz);
  message.set_offset_m_per_s2(health.offset_m_per_s2);
  message.set_noise_m_per_s2(health.noise_m_per_s2);
  message.set_samples_received(health.samples_received);
  message.set_samples_bridged(health.samples_bridged);
  for (const auto& [reason, count] : health.samples_dropped) {
    (*message.mutable_samples_dropped())[reason] = count;
  }
  for (const ingest::FaultRecord& record : health.faults) {
    v1::ChannelFault& fault = *message.add_faults();
    fault.set_kind(std::string(ingest::name_of(record.fault)));
    fault.set_count(record.count);
    *fault.mutable_first_time() = to_timestamp(record.first_ns);
    *fault.mutable_last_time() = to_timestamp(record.last_ns);
    fault.set_active(record.active);
    fault.set_detail(record.detail);
  }
  return message;
}

}  // namespace plumbline::server
