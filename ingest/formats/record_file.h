#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "ingest/samples/sample_block.h"

namespace plumbline::ingest {

// What a file says its values are. Stated physical units are converted to m/s2 on reading.
enum class RecordUnits { kUnstated, kCounts, kMetresPerSecondSquared };

struct RecordChannel {
  std::string id;           // A column's name, NET.STA.LOC.CHA, or the file's name.
  std::string description;  // Where the sensor is, in the file's words.
  RecordUnits units = RecordUnits::kUnstated;
  std::optional<double> azimuth_deg;
  bool vertical = false;
  bool dated = false;               // False where times count from zero, not from a date.
  std::vector<SampleBlock> blocks;  // In time order: one, or more where there are gaps.
};

struct RecordFile {
  std::string format;
  std::vector<RecordChannel> channels;
  std::vector<std::string> warnings;
};

struct ReadOptions {
  std::optional<double> sample_rate_hz;  // For a table with no time column.
};

// Reads a record in any supported format, recognised by its content. Throws std::invalid_argument
// naming the file, the line, what was found and what to do.
RecordFile read_record_file(const std::filesystem::path& path, const ReadOptions& options = {});

}  // namespace plumbline::ingest
