#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

// COSMOS 1.20 time series: raw counts (V0), uncorrected (V1) and corrected (V2).
namespace plumbline::ingest {

bool is_cosmos(std::string_view text);
RecordFile parse_cosmos(std::string_view text, std::string_view file);

}  // namespace plumbline::ingest
