#pragma once

#include <functional>

#include "ingest/archive/archive.h"
#include "ingest/conditioning/stream_clock.h"
#include "plumbline/v1/alert.pb.h"
#include "server/monitor/jobs.h"
#include "server/monitor/sharing_state.h"
#include "server/runtime/live_feed.h"
#include "server/runtime/warm_up_limit.h"

namespace plumbline::server {

// The kinds of work, each with threads of its own, so that none waits behind another kind.
enum class Lane {
  kStep,        // step() itself. Its threads are the shards.
  kPrompt,      // Jobs of milliseconds.
  kBackground,  // The deep path, final passes and searches.
  kReading,     // Reads of the archive that samples wait for.
  kSaving,      // Commits.
};

// The world around the buildings: the server's, or a simulated one. Safe to use from any thread.
class Environment : public JobSources {
 public:
  explicit Environment(ingest::Archive& samples) : archive(samples) {}

  virtual ingest::Now now() = 0;
  // The most urgent work of a lane runs first.
  virtual void post(Lane lane, double urgency, std::function<void()> work) = 0;

  // These two wait for nothing.
  virtual void report(const v1::Alert& finding) = 0;
  virtual void store(const google::protobuf::Message& record) = 0;
  // Returns once all that they were given is on disk; false when the disk refuses.
  virtual bool sync() = 0;

  std::vector<ingest::SampleBlock> samples(const std::string& building, int layer,
                                           TimeWindow window) override {
    return archive.read(ingest::layer_name(building, layer), window);
  }

  ingest::SampleSpans held(const std::string& building) override {
    ingest::SampleSpans spans;
    for (int layer = 0; layer < ingest::kMostLayers; ++layer) {
      for (const auto& [channel, times] : archive.coverage(ingest::layer_name(building, layer))) {
        for (const TimeWindow window : times.windows()) spans.add(channel, layer, window);
      }
    }
    return spans;
  }

  ingest::Archive& archive;
  LiveFeed feed;
  WarmUpLimit warm_ups;
  // In a cluster: starts the write without waiting, and posts Shared to the building's owner.
  std::function<void(const std::string& building, std::shared_ptr<const Share>)> share;
};

}  // namespace plumbline::server
