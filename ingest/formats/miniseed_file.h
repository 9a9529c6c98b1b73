#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

// A file of miniSEED 2 or 3 records, of any channels and in any order.
namespace plumbline::ingest {

// Damage costs only the records that it touches, and gives a warning.
RecordFile parse_miniseed_file(std::string_view bytes, std::string_view file);

}  // namespace plumbline::ingest
