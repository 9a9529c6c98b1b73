#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "ingest/archive/coverage.h"
#include "ingest/miniseed/channel_codes.h"

// One channel's miniSEED records for one UTC day, in the order of their arrival.
//
// The file is its own index. Record numbers start again at 1 wherever time does not follow on, so
// the last record's number tells where the last unbroken run starts, and so on backwards. Within a
// run, a time is found by bisection.
//
// Reading is safe beside one writer. Everything throws std::system_error when the disk refuses.
namespace plumbline::ingest {

struct ByteRange {
  std::uint64_t from = 0;
  std::uint64_t to = 0;
};

// Adds the samples in `window` to `blocks`, a block a record. Damaged records are left out, with an
// error in the log.
void read_day_file(const std::filesystem::path& path, TimeWindow window,
                   std::vector<SampleBlock>& blocks);

// Cuts off a torn end, and adds the times that the file holds to `coverage`.
void recover_day_file(const std::filesystem::path& path, Coverage& coverage);

// Writes the samples that the file lacks, without syncing. `blocks` are in time order. Returns
// where they went.
ByteRange extend_day_file(const std::filesystem::path& path, const SeedCodes& codes,
                          std::vector<SampleBlock> blocks);

// Whether the file has sound records throughout `range`. False too when the disk refuses.
bool holds_sound_records(const std::filesystem::path& path, ByteRange range);

// Keeps only the records that touch `spared`, and removes the file where there are none. Adds
// their times to `left`.
void thin_day_file(const std::filesystem::path& path, std::span<const TimeWindow> spared,
                   Coverage& left);

}  // namespace plumbline::ingest
