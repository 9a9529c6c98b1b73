#pragma once

#include <memory>
#include <vector>

#include "ingest/sources/received_block.h"

namespace plumbline::ingest {

// Threads that unpack received blocks and give them to the sink, so that one connection can feed
// all cores. Each building keeps to one thread.
class Decoders {
 public:
  Decoders(int threads, const SampleSink& sink);
  // Passes on all that waits.
  ~Decoders();

  // A ReceivedSink, for one thread. It waits while a queue is full, which slows the senders down.
  void take(std::vector<ReceivedBlock> blocks, Archive::Durable durable);

 private:
  class Thread;
  std::vector<std::unique_ptr<Thread>> threads_;
};

}  // namespace plumbline::ingest
