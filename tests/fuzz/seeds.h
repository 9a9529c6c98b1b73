#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>

namespace plumbline::tests {

// For LLVMFuzzerInitialize: puts inputs, by name, where run.sh has the fuzzer start from.
inline void write_seeds(const std::map<std::string, std::string>& seeds) {
  const char* folder = std::getenv("FUZZ_CORPUS");
  if (folder == nullptr) return;
  for (const auto& [name, bytes] : seeds) {
    std::ofstream(std::filesystem::path(folder) / name, std::ios::binary) << bytes;
  }
}

}  // namespace plumbline::tests
