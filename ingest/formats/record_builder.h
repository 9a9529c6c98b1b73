#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "ingest/formats/record_file.h"
#include "ingest/samples/units.h"

// What the readers of all formats do with the samples that they have found.
namespace plumbline::ingest {

// Converts the channel's blocks from `unit`, labels them, and adds it to the right list of
// `record`. Throws for a channel with no samples, or with an impossible rate, time or value.
void add_channel(RecordFile& record, std::string_view file, RecordChannel channel,
                 std::optional<Unit> unit);

// Linear interpolation of `values` at `sample_rate_hz` from the first of the rising `times_s`.
std::vector<double> interpolate_evenly(std::span<const double> times_s,
                                       std::span<const double> values, double sample_rate_hz);

// A block from the time and value pairs of a record that was digitized from film.
SampleBlock block_from_pairs(const std::vector<double>& pairs, std::string_view file);

// The file's name without its folder or extension, as valid UTF-8.
std::string file_stem(std::string_view file);

}  // namespace plumbline::ingest
