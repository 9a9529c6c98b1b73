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

struct ArchiveOptions {
  // The most that samples not yet in miniSEED files may take. They are filed at a quarter of it.
  std::size_t memory_bytes = 384 << 20;
  double filing_interval_s = 60;
  // A write that takes longer is a failure(), though it may yet succeed.
  double longest_write_s = 20;
};

// The raw samples of every building: miniSEED in the SDS layout under <folder>/<building>/, behind
// a journal that makes small blocks durable with one batched sync. Safe to use from any thread.
class Archive {
 public:
  // Called on the archive's thread: with nothing once the samples are on disk, or with the reason
  // that they are not.
  using Durable = std::function<void(const std::optional<std::string>& failure)>;

  // Mends what a crash left torn. Throws std::runtime_error for a folder that another Archive has
  // open or that a newer version wrote; a disk that refuses is only a failure().
  explicit Archive(std::filesystem::path folder, const ArchiveOptions& options = {});
  // Answers every callback that is still owed.
  ~Archive();

  // Never waits for the disk. Returns the parts of `blocks` that were not held already, exactly as
  // read() will give them back (miniSEED keeps times to a microsecond). Callbacks come in the order
  // of the calls, also when nothing was new. Throws as validate() does, and then takes nothing and
  // does not call back.
  std::vector<SampleBlock> append(const std::string& building, std::vector<SampleBlock> blocks,
                                  Durable durable);

  // Has the archive's thread run `step` before it writes anything that is appended afterwards.
  // While the step returns a failure, that is the archive's own, and the step is tried again.
  using Step = std::function<std::optional<std::string>()>;
  void precede(Step step);

  // Everything held in the window, on disk or not, by channel and then in time order. Blocks that
  // follow on from each other are joined.
  std::vector<SampleBlock> read(const std::string& building, TimeWindow window) const;

  // The end of the newest sample held.
  std::optional<TimeNs> end_ns(const std::string& building) const;

  // Removes the UTC days that ended by `before_ns`, except the records that touch `spared`. Waits
  // for the disk, and throws std::system_error when it refuses.
  void prune(const std::string& building, TimeNs before_ns, std::span<const TimeWindow> spared);

  // Waits until all that was appended is in the miniSEED files. Throws std::runtime_error when it
  // cannot be. Neither this nor prune() may be called from a callback.
  void flush();

  // Why writing fails at present, such as a full disk.
  std::optional<std::string> failure() const;

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

// As Archive::read, and changes nothing, so it is safe beside a running server.
std::vector<SampleBlock> read_archive(const std::filesystem::path& folder,
                                      const std::string& building, TimeWindow window);

}  // namespace plumbline::ingest
