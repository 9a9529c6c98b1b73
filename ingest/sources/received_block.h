#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "ingest/sources/sources.h"

namespace plumbline::ingest {

// Hears, on any thread, of what could not be passed on.
class BlockOrigin {
 public:
  virtual ~BlockOrigin() = default;
  // `reason` is one of a fixed few.
  virtual void drop(const std::string& reason, const std::string& detail) = 0;
  // For samples that were dropped after they had been counted as received.
  virtual void lose(const std::string& channel, TimeWindow window) = 0;
};

// A block on its way from a source to the sink.
struct ReceivedBlock {
  SampleBlock block;
  TimeWindow window;
  std::string packed;  // Unless empty, a miniSEED record with the values that `block` lacks.
  BlockOrigin* origin = nullptr;
  std::size_t building = 0;  // Blocks with the same number keep their order.
};

using ReceivedSink = std::function<void(std::vector<ReceivedBlock>, Archive::Durable)>;

// Unpacks those that are still packed, and gives the sound ones to the sink.
void unpack_into(const SampleSink& sink, std::vector<ReceivedBlock> blocks,
                 Archive::Durable durable);

// Blocks that came together, and leave in several parts. It answers once all those are on disk.
class SplitDelivery {
 public:
  SplitDelivery(std::size_t parts, Archive::Durable durable)
      : unanswered_(parts), durable_(std::move(durable)) {}

  void answer(const std::optional<std::string>& failure);

 private:
  std::mutex mutex_;
  std::size_t unanswered_;
  std::optional<std::string> failure_;
  Archive::Durable durable_;
};

}  // namespace plumbline::ingest
