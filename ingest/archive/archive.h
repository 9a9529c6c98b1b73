#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/coverage.h"
#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

struct ArchiveOptions {
  // The most that samples not yet in miniSEED files may take. They are filed at a quarter of it.
  std::size_t memory_bytes = 384 << 20;
  double filing_interval_s = 60;
  // A write that takes longer is a failure(), though it may yet succeed.
  double longest_write_s = 20;
  // The most calls of append() that may wait for their answer. Further ones are refused at once.
  std::size_t most_waiting_appends = 1 << 18;
  // When false, the archive starts no thread, never sleeps and reads no clock. Its owner calls
  // write_journal() and file_journal() instead, and uses it from one thread.
  bool threads = true;
};

// What append() does with samples for times that the archive believes it holds.
enum class Repeats {
  kDrop,
  // For a caller that has compared the blocks with what read() gives. They are stored wherever the
  // files lack them, which is how a resend repairs a damaged day file.
  kKeep,
};

// A file that was found damaged or missing.
struct ArchiveDamage {
  std::filesystem::path file;
  std::string building;       // Empty when it is not known, as for the journal.
  bool samples_lost = false;  // False when a second copy made up for it.
};

// The raw samples of every building: miniSEED in the SDS layout under <folder>/<building>/, behind
// a journal that makes small blocks durable with one batched sync. Safe to use from any thread.
class Archive {
 public:
  // Called on the archive's thread: with nothing once the samples are on disk, or with the reason
  // that they are not. Only a refusal for most_waiting_appends is called from within append(), and
  // ahead of its turn.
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
                                  Durable durable, Repeats repeats = Repeats::kDrop);

  // Everything held in the window, on disk or not, by channel and then in time order. Blocks that
  // follow on from each other are joined.
  std::vector<SampleBlock> read(const std::string& building, TimeWindow window) const;

  // The end of the newest sample held.
  std::optional<TimeNs> end_ns(const std::string& building) const;

  // By channel, the times held, from memory alone. It may claim too much, but never too little: a
  // day file that start-up did not scan counts as its whole day.
  std::map<std::string, Coverage> coverage(const std::string& building) const;
  // Whether a sample of `block` lies in coverage(). Cheap enough to ask for every block.
  bool may_hold(const std::string& building, const SampleBlock& block) const;
  // The buildings that have samples, sorted. Leaves out a name too long to be a folder's.
  std::vector<std::string> buildings() const;

  // What start-up found damaged.
  std::vector<ArchiveDamage> damage() const;

  // Removes the UTC days that ended by `before_ns`, except the records that touch `spared`. Waits
  // for the disk, and throws std::system_error when it refuses.
  void prune(const std::string& building, TimeNs before_ns, std::span<const TimeWindow> spared);

  // Waits until all that was appended is in the miniSEED files. Throws std::runtime_error when it
  // cannot be. Neither this nor prune() may be called from a callback.
  void flush();

  // Why writing fails at present, such as a full disk.
  std::optional<std::string> failure() const;

  // Only without ArchiveOptions::threads. The first writes what was appended to the journal, syncs
  // it and answers the callbacks; when the journal has used its share of memory, it files first.
  // The second moves what is in the journal to the miniSEED files. Failures go to failure().
  void write_journal();
  void file_journal();

 private:
  class Writer;
  std::unique_ptr<Writer> writer_;
};

// As Archive::read, and changes nothing, so it is safe beside a running server.
std::vector<SampleBlock> read_archive(const std::filesystem::path& folder,
                                      const std::string& building, TimeWindow window);

}  // namespace plumbline::ingest
