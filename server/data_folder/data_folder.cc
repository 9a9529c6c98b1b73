#include "server/data_folder/data_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <stdexcept>
#include <string>

#include "ingest/archive/durable_file.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFormatName = "plumbline-data-folder";
constexpr int kFormatVersion = 1;

void create_private_folder(const fs::path& path) {
  std::error_code error;
  if (fs::create_directories(path, error)) fs::permissions(path, fs::perms::owner_all, error);
  if (error) {
    throw std::runtime_error(fmt::format("cannot use {} as the data folder: {}; choose another",
                                         path.string(), error.message()));
  }
}

std::string holder_of(const fs::path& lock) {
  int process = 0;
  std::ifstream(lock) >> process;
  return process > 0 ? fmt::format(" (process {})", process) : "";
}

}  // namespace

void check_format(const DataLayout& layout) {
  if (fs::exists(layout.restore_mark())) {
    throw std::runtime_error(
        fmt::format("a restore into {} has not finished; if it was cut short, remove the folder "
                    "and restore again",
                    layout.root.string()));
  }
  if (!fs::exists(layout.format_mark())) return;
  std::string name;
  int version = 0;
  std::ifstream(layout.format_mark()) >> name >> version;
  if (name != kFormatName || version < 1) {
    throw std::runtime_error(
        fmt::format("{} cannot be read as the mark of a Plumbline data folder; choose another "
                    "folder, or restore this one from a backup",
                    layout.format_mark().string()));
  }
  if (version > kFormatVersion) {
    throw std::runtime_error(
        fmt::format("the data folder {} was written by a newer Plumbline (format {}; this one "
                    "reads up to {}); upgrade Plumbline",
                    layout.root.string(), version, kFormatVersion));
  }
}

DataFolder::DataFolder(const fs::path& path) : DataLayout{fs::absolute(path)} {
  create_private_folder(root);
  lock_ = db::Descriptor(lock(), O_RDWR | O_CREAT);
  if (!lock_.try_lock()) {
    throw std::runtime_error(
        fmt::format("the data folder {} is in use by another Plumbline{}; stop that one, or "
                    "choose another --data-dir",
                    root.string(), holder_of(lock())));
  }
  check_format(*this);
  std::ofstream(lock()) << getpid() << '\n';  // Only for the message above: a full disk may refuse.
  if (!fs::exists(format_mark())) {
    ingest::replace_file(format_mark(), fmt::format("{} {}\n", kFormatName, kFormatVersion));
  }
}

}  // namespace plumbline::server
