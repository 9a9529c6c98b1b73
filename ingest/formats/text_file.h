#pragma once

#include <filesystem>
#include <string>

namespace plumbline::ingest {

// The file's bytes. Throws std::invalid_argument, naming the file, when it cannot be read.
std::string read_bytes(const std::filesystem::path& path);

// The file as UTF-8 with \n line ends and no byte-order mark, however it was saved.
std::string read_text(const std::filesystem::path& path);

}  // namespace plumbline::ingest
