#include "server/data_folder/manifest.h"

#include <fmt/format.h>
#include <openssl/evp.h>

#include <memory>
#include <sstream>

#include "base/durable_file.h"
#include "base/text_file.h"
#include "db/sql/text.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;

constexpr const char* kManifest = "SHA256SUMS";
constexpr std::size_t kDigestBytes = 32;
constexpr std::size_t kNameColumn = 2 * kDigestBytes + 2;

// In pieces, since a dump may not fit in memory.
std::string file_digest(const fs::path& path) {
  constexpr std::size_t kPieceBytes = 1 << 20;
  const DiskFile file(path, DiskFile::Access::kRead);
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> hash(EVP_MD_CTX_new(),
                                                                     EVP_MD_CTX_free);
  EVP_DigestInit(hash.get(), EVP_sha256());
  for (std::uint64_t offset = 0; offset < file.size_bytes(); offset += kPieceBytes) {
    const std::string piece = file.read(offset, kPieceBytes);
    EVP_DigestUpdate(hash.get(), piece.data(), piece.size());
  }
  std::string digest(kDigestBytes, '\0');
  if (EVP_DigestFinal(hash.get(), reinterpret_cast<unsigned char*>(digest.data()), nullptr) != 1) {
    throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }
  return db::to_hex(digest);
}

}  // namespace

void write_manifest(const fs::path& folder) {
  std::string lines;
  for (const auto& entry : fs::recursive_directory_iterator(folder)) {
    if (!entry.is_regular_file()) continue;
    const std::string name = entry.path().lexically_relative(folder);
    if (name.find('\n') != name.npos) {
      throw std::invalid_argument(name + " has a line break in its name; rename it");
    }
    lines += fmt::format("{}  {}\n", file_digest(entry.path()), name);
  }
  replace_file(folder / kManifest, lines);
}

void check_manifest(const fs::path& folder) {
  std::istringstream lines(read_bytes(folder / kManifest));
  for (std::string line; std::getline(lines, line);) {
    const fs::path path = folder / line.substr(std::min(kNameColumn, line.size()));
    const bool present = fs::is_regular_file(path);
    if (!present || !line.starts_with(file_digest(path))) {
      throw std::invalid_argument(
          fmt::format("the backup is damaged: {} {}; use another copy", path.string(),
                      present ? "has changed since it was written" : "is missing"));
    }
  }
}

}  // namespace plumbline::server
