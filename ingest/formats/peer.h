#pragma once

#include <string_view>

#include "ingest/formats/record_file.h"

// The PEER ground motion database's AT2, VT2 and DT2 files, with the old headers or the new.
namespace plumbline::ingest {

bool is_peer(std::string_view text);
RecordFile parse_peer(std::string_view text, std::string_view file);

}  // namespace plumbline::ingest
