#include "server/data_folder/data_folder.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <fstream>
#include <stdexcept>
#include <string>
#include <thread>

#include "base/log.h"
#include "server/data_folder/format_mark.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;

constexpr FormatMark kFormat = {"plumbline-data-folder", 4, "data folder"};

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

// Tells a data folder whose mark is damaged from some other folder with a file named "format".
bool has_server_files(const DataLayout& layout) {
  return fs::exists(layout.archive() / "@format") || fs::exists(layout.alerts() / "alerts.log");
}

}  // namespace

void check_format(const DataLayout& layout) {
  if (fs::exists(layout.restore_mark())) {
    throw std::runtime_error(
        fmt::format("a restore into {} has not finished; if it was cut short, remove the folder "
                    "and restore again",
                    layout.root.string()));
  }
  if (kFormat.read(layout.root) == 0 && fs::exists(layout.format_mark()) &&
      !has_server_files(layout)) {
    kFormat.check(layout.root);
  }
}

DataFolder::DataFolder(const fs::path& path) : DataLayout{fs::absolute(path)} {
  create_private_folder(root);
  lock_ = Descriptor(lock(), O_RDWR | O_CREAT);
  // A server that was just killed holds the lock until the system has cleared it away.
  constexpr int kTries = 20;
  for (int tries = 1; !lock_.try_lock(); ++tries) {
    if (tries < kTries) {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      continue;
    }
    throw std::runtime_error(
        fmt::format("the data folder {} is in use by another Plumbline{}; stop that one, or "
                    "choose another --data-dir",
                    root.string(), holder_of(lock())));
  }
  check_format(*this);
  std::ofstream(lock()) << getpid() << '\n';  // Only for the message above: a full disk may refuse.
  const int format = kFormat.read(root);
  if (format == kFormat.version) return;
  if (format == 0 && !has_server_files(*this)) {
    kFormat.write(root);
    return;
  }
  if (format == 0) {
    damage_ = format_mark().string() + " was damaged or missing, and is written anew";
    log_error("{}", *damage_);
  }
  // Each owner reads its files of earlier versions, so the mark is all that a migration changes
  // here.
  try {
    kFormat.write(root);
  } catch (const std::system_error& error) {
    log_warning("{}; the next start tries again", error.what());  // A full disk must not stop it.
  }
}

}  // namespace plumbline::server
