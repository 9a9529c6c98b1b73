#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

namespace plumbline::ingest {

// CSV or text columns: a channel for each column of numbers. An empty cell or a jump in time is a
// gap.
RecordFile parse_column_record(std::string_view text, std::string_view file,
                               const ReadOptions& options);

}  // namespace plumbline::ingest
