#pragma once

#include <filesystem>

// The file SHA256SUMS, which lists every other file below a folder in the form that
// `sha256sum --check` reads.
namespace plumbline::server {

void write_manifest(const std::filesystem::path& folder);

// Throws std::invalid_argument, naming the first file that is missing or changed.
void check_manifest(const std::filesystem::path& folder);

}  // namespace plumbline::server
