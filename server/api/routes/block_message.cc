#include "server/api/routes/block_message.h"

#include <fmt/core.h>

#include <stdexcept>

#include "proto/messages.h"

namespace plumbline::server {

v1::SampleBlock to_message(const ingest::SampleBlock& block) {
  v1::SampleBlock message;
  message.set_channel(block.channel);
  *message.mutable_start_time() = to_timestamp(block.start_ns);
  message.set_sample_rate_hz(block.sample_rate_hz);
  message.mutable_values()->Add(block.values.begin(), block.values.end());
  message.set_clipped(block.flags.clipped);
  message.set_calibration(block.flags.calibration);
  message.set_doubtful_time(block.flags.doubtful_time);
  return message;
}

ingest::SampleBlock from_message(const v1::SampleBlock& message) {
  if (message.values_size() > kMostSamplesInBlock) {
    throw std::invalid_argument(
        fmt::format(R"(channel "{}": the block has {} samples; send at most {} in each)",
                    message.channel(), message.values_size(), kMostSamplesInBlock));
  }
  if (!message.has_start_time()) {
    throw std::invalid_argument(
        fmt::format(R"(channel "{}": the block has no start_time)", message.channel()));
  }
  ingest::SampleBlock block = {
      .channel = message.channel(),
      .start_ns = to_time_ns(message.start_time()),
      .sample_rate_hz = message.sample_rate_hz(),
      .values = {message.values().begin(), message.values().end()},
      .flags = {message.clipped(), message.calibration(), message.doubtful_time()}};
  ingest::validate(block);
  return block;
}

}  // namespace plumbline::server
