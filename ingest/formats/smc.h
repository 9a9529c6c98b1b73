#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

// The U.S. Geological Survey's SMC files: one channel each, evenly sampled or not.
namespace plumbline::ingest {

bool is_smc(std::string_view text);
RecordFile parse_smc(std::string_view text, std::string_view file);

}  // namespace plumbline::ingest
