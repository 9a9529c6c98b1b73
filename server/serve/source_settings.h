#pragma once

#include "base/toml_table.h"
#include "ingest/sources/source_settings.h"

namespace plumbline::server {

// Reads the sections [[seedlink]], [[miniseed_tcp]] and [[raspberry_shake]] of the server's file.
ingest::SourceSettings read_source_settings(const TomlTable& root);

}  // namespace plumbline::server
