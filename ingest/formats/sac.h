#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

// Binary SAC, header versions 6 and 7, in either byte order.
namespace plumbline::ingest {

bool is_sac(std::string_view bytes);
RecordFile parse_sac(std::string_view bytes, std::string_view file);

}  // namespace plumbline::ingest
