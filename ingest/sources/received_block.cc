#include "ingest/sources/received_block.h"

#include <stdexcept>

#include "ingest/miniseed/decode.h"

namespace plumbline::ingest {
namespace {

bool unpack(ReceivedBlock& received) {
  MiniseedRecord record = decode_miniseed(received.packed);
  if (record.outcome != DecodeOutcome::kDone) {
    received.origin->drop("damaged", record.error);
    return false;
  }
  try {
    validate(record.block);
  } catch (const std::invalid_argument& error) {
    received.origin->drop("unusable_samples", error.what());
    return false;
  }
  received.block = std::move(record.block);
  return true;
}

}  // namespace

void unpack_into(const SampleSink& sink, std::vector<ReceivedBlock> blocks,
                 Archive::Durable durable) {
  std::vector<SampleBlock> sound;
  sound.reserve(blocks.size());
  for (ReceivedBlock& each : blocks) {
    if (each.packed.empty() || unpack(each)) {
      sound.push_back(std::move(each.block));
    } else {
      each.origin->lose(each.block.channel, each.window);
    }
  }
  if (sound.empty()) return durable(std::nullopt);
  try {
    sink(std::move(sound), std::move(durable));
  } catch (const std::exception& error) {
    blocks.front().origin->drop("refused", error.what());
  }
}

void SplitDelivery::answer(const std::optional<std::string>& failure) {
  const std::scoped_lock lock(mutex_);
  if (failure) failure_ = failure;
  if (--unanswered_ == 0) durable_(failure_);
}

}  // namespace plumbline::ingest
