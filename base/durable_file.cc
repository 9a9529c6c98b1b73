#include "base/durable_file.h"

#include <set>
#include <system_error>

#include "base/byte_order.h"
#include "base/crc32c.h"

namespace plumbline::inline base {
namespace {

// No protobuf message starts with a zero byte, so an envelope is never taken for a bare message.
constexpr std::string_view kEnvelopeMark("\0PLB", 4);
constexpr std::size_t kEnvelopeBytes =
    kEnvelopeMark.size() + sizeof(std::uint64_t) + sizeof(std::uint32_t);

std::string envelope_of(std::string_view content) {
  std::string envelope(kEnvelopeMark);
  append_number<std::uint64_t>(envelope, content.size());
  append_number(envelope, crc32c(content));
  return envelope;
}

}  // namespace

void replace_file(const std::filesystem::path& path, std::string_view content) {
  const std::filesystem::path draft = path.string() + ".new";
  try {
    DiskFile file(draft, DiskFile::Access::kWrite);
    file.truncate(0);
    file.append(0, content);
    file.sync();
    std::filesystem::rename(draft, path);
  } catch (const std::system_error&) {
    std::error_code ignored;
    std::filesystem::remove(draft, ignored);
    throw;
  }
  sync_folder_of(path);
}

// Syncing the whole file system also waits for other programs' writes, but beats thousands of
// syncs.
void sync_files(const std::filesystem::path& root, const std::vector<std::string>& files) {
  constexpr std::size_t kMostSyncedSingly = 64;
  if (files.size() > kMostSyncedSingly) {
    return DiskFile(root, DiskFile::Access::kRead).sync_file_system();
  }
  std::set<std::filesystem::path> with_folders;
  for (const std::string& file : files) {
    std::filesystem::path path = root;
    with_folders.insert(path);
    for (const auto& part : std::filesystem::path(file).lexically_relative(root)) {
      with_folders.insert(path /= part);
    }
  }
  for (const auto& path : with_folders) {
    if (std::filesystem::exists(path)) DiskFile(path, DiskFile::Access::kRead).sync();
  }
}

std::string with_checksum(std::string_view content) {
  return envelope_of(content).append(content);
}

std::optional<std::string> without_checksum(std::string_view bytes) {
  if (bytes.size() < kEnvelopeBytes) return std::nullopt;
  const std::string_view content = bytes.substr(kEnvelopeBytes);
  if (!bytes.starts_with(envelope_of(content))) return std::nullopt;
  return std::string(content);
}

}  // namespace plumbline::inline base
