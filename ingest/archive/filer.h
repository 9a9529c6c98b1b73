#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ingest/archive/building_samples.h"
#include "ingest/archive/journal.h"
#include "ingest/archive/latest_writes.h"

namespace plumbline::ingest {

// Moves batches from the journal to the day files. A building whose folder refuses does not hold up
// the others: its batches are carried over to a log of their own and tried again in each round.
// Once such batches take `most_unfiled_bytes`, their buildings are refused new samples. Not safe
// for two threads at once.
class Filer {
 public:
  struct Outcome {
    // Stops every building's filing: nothing was released and no log was removed.
    std::optional<std::string> failure;
    std::optional<std::string> building_failure;  // Of the first folder that refuses.
    bool filed_any = false;
    std::size_t released_bytes = 0;  // Of the batches that have left memory.
    std::size_t taken_bytes = 0;     // Of those given to add() that were filed or carried over.
  };

  Filer(std::filesystem::path folder, Journal& journal, LatestWrites latest,
        std::size_t most_unfiled_bytes);

  // `batches` are in sealed logs.
  void add(std::vector<BatchPointer> batches);
  // Files what was added, and removes the logs before `first_open_log`. Gives up when
  // `out_of_time`.
  Outcome file(std::uint64_t first_open_log, const std::function<bool()>& out_of_time);
  void prune(BuildingSamples& building, TimeNs midnight_ns, std::span<const TimeWindow> spared);

 private:
  struct Building {
    std::vector<BatchPointer> batches;
    std::size_t carried_count = 0;  // The first of `batches` are in the carried-over log.
    std::optional<std::string> failure;
  };

  void write_files(const std::function<bool()>& out_of_time);
  void carry_over(std::uint64_t free_log);
  Outcome release_filed();

  const std::filesystem::path folder_;
  Journal& journal_;
  LatestWrites latest_;
  const std::size_t most_unfiled_bytes_;
  std::map<std::string, Building> buildings_;  // By folder name, so that the order is repeatable.
  std::size_t added_bytes_ = 0;
};

}  // namespace plumbline::ingest
