#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

struct TimeWindow {
  TimeNs from_ns = 0;
  TimeNs to_ns = 0;
};

// The raw samples of every building: miniSEED in the SDS layout under <folder>/<building>/, behind
// a journal that makes small blocks durable with one batched sync. Safe to use from any thread.
class Archive {
 public:
  // Called on the archive's thread: with nothing once the samples are on disk, or with the reason
  // that they are not.
  using Durable = std::function<void(const std::optional<std::string>& failure)>;

  // Mends what a crash left torn.
  explicit Archive(std::filesystem::path folder);
  ~Archive();

  // Never waits for the disk. Returns the parts of `blocks` that were not held already, exactly as
  // read() will give them back (miniSEED keeps times to a microsecond). Callbacks come in the order
  // of the calls, also when nothing was new.
  std::vector<SampleBlock> append(const std::string& building, std::vector<SampleBlock> blocks,
                                  Durable durable);

  // Everything held in the window, in time order within each channel.
  std::vector<SampleBlock> read(const std::string& building, TimeWindow window) const;

  // The end of the newest sample held.
  std::optional<TimeNs> end_ns(const std::string& building) const;

  // Removes samples older than `before_ns`, except those in `spared`.
  void prune(const std::string& building, TimeNs before_ns, std::span<const TimeWindow> spared);

  // Why writing fails at present, such as a full disk.
  std::optional<std::string> failure() const;

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

}  // namespace plumbline::ingest
