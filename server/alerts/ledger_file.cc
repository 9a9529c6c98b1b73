#include "server/alerts/ledger_file.h"

#include <fstream>
#include <stdexcept>
#include <system_error>

#include "base/log.h"
#include "base/version_mark.h"

namespace plumbline::server {
namespace {

// The first entry. Each later one is its kind, a route's name, a NUL and a plumbline.v1.Alert.
constexpr std::string_view kVersionMark = "plumbline alerts 1";
constexpr std::string_view kMarkName = "plumbline alerts ";
constexpr std::uint64_t kSmallestRewriteBytes = 1 << 20;
constexpr std::uint64_t kGrowthBeforeRewrite = 4;
constexpr std::chrono::seconds kRetry(1);

std::vector<std::string> encode(const std::vector<LedgerEntry>& entries) {
  std::vector<std::string> encoded;
  encoded.reserve(entries.size());
  for (const LedgerEntry& entry : entries) {
    encoded.push_back(static_cast<char>(entry.kind) + entry.route + '\0' +
                      entry.alert->SerializeAsString());
  }
  return encoded;
}

LogDamage read_into(Ledger& ledger, const std::filesystem::path& path) {
  return read_log(path, [&](std::string_view bytes) {
    if (bytes == kVersionMark) return;
    if (bytes.starts_with(kMarkName)) {
      throw std::runtime_error(path.string() + " was written by a newer Plumbline; upgrade, or " +
                               "move it and its mirror away and lose their undelivered alerts");
    }
    const std::size_t end = bytes.find('\0', 1);
    auto alert = std::make_shared<v1::Alert>();
    if (end == std::string_view::npos ||
        !alert->ParseFromString(std::string(bytes.substr(end + 1)))) {
      log_error("{} has an entry that cannot be read; it is left out", path.string());
      return;
    }
    ledger.apply({static_cast<LedgerEntry::Kind>(bytes.front()), std::move(alert),
                  std::string(bytes.substr(1, end - 1))});
  });
}

// The alert "system-outbox" stands while <path>.damaged exists. A link needs no room on the disk.
void mark_damaged(const std::filesystem::path& path) {
  const std::filesystem::path mark = path.string() + ".damaged";
  std::error_code error;
  std::filesystem::create_hard_link(path, mark, error);
  if (error) std::ofstream(mark, std::ios::app).flush();
}

}  // namespace

LedgerFile::LedgerFile(std::filesystem::path path, Ledger& ledger, std::mutex& ledger_mutex)
    : path_(std::move(path)), ledger_(ledger), ledger_mutex_(ledger_mutex) {
  const LogDamage damage = read_into(ledger_, path_);
  // A crash alone can leave the mirror short or absent, and both files are about to be written
  // anew.
  if (damage.entries_lost || (!damage.files.empty() && damage.files.front() == path_)) {
    log_error("{} is damaged or missing; {}", path_.string(),
              damage.entries_lost ? "alerts may have been lost" : "what could be read is used");
    mark_damaged(path_);
  }
  thread_ = std::thread([this] { run(); });
}

LedgerFile::~LedgerFile() {
  {
    const std::scoped_lock lock(mutex_);
    stopping_ = true;
  }
  progress_.notify_all();
  thread_.join();
}

void LedgerFile::notify() {
  {
    const std::scoped_lock lock(mutex_);
    ++wanted_;
  }
  progress_.notify_all();
}

bool LedgerFile::sync() {
  std::unique_lock lock(mutex_);
  const std::uint64_t wanted = wanted_;
  progress_.wait(lock, [&] { return tried_ >= wanted || !healthy_; });
  return healthy_;
}

bool LedgerFile::healthy() const {
  const std::scoped_lock lock(mutex_);
  return healthy_;
}

void LedgerFile::run() {
  std::unique_lock lock(mutex_);
  for (bool last = false; !last;) {
    if (healthy_) {
      progress_.wait(lock, [&] { return stopping_ || tried_ < wanted_; });
    } else {
      progress_.wait_for(lock, kRetry, [&] { return stopping_; });
    }
    last = stopping_;
    const std::uint64_t wanted = wanted_;
    lock.unlock();
    const bool written = write();
    lock.lock();
    healthy_ = written;
    tried_ = wanted;
    progress_.notify_all();
  }
}

bool LedgerFile::write() {
  try {
    std::unique_lock lock(ledger_mutex_);
    const Ledger::Unwritten unwritten =
        ledger_.take_unwritten(!log_ || log_->size_bytes() > rewrite_at_bytes_);
    lock.unlock();
    if (unwritten.whole) {
      rewrite(unwritten.entries);
    } else if (!unwritten.entries.empty()) {
      log_->append(encode(unwritten.entries));
    }
    if (!healthy()) log_info("alerts are being saved again");
    return true;
  } catch (const std::system_error& error) {
    if (healthy()) {
      log_error("alerts are still sent, but would not survive a restart: {}", error.what());
    }
    log_.reset();
    std::error_code ignored;
    std::filesystem::remove(path_.string() + ".new", ignored);
    std::filesystem::remove(mirror_of(path_.string() + ".new"), ignored);
    return false;
  }
}

void LedgerFile::rewrite(const std::vector<LedgerEntry>& entries) {
  const std::filesystem::path draft = path_.string() + ".new";
  if (std::filesystem::create_directories(path_.parent_path())) {
    sync_folder_of(path_.parent_path());
  }
  log_ = std::make_unique<AppendLog>(draft);
  std::vector<std::string> encoded = encode(entries);
  encoded.emplace(encoded.begin(), kVersionMark);
  log_->append(encoded);
  // The old mirror goes first, so that a crash never leaves it beside the new file.
  if (std::filesystem::remove(mirror_of(path_))) sync_folder_of(path_);
  std::filesystem::rename(draft, path_);
  std::filesystem::rename(mirror_of(draft), mirror_of(path_));
  sync_folder_of(path_);
  rewrite_at_bytes_ = std::max(kSmallestRewriteBytes, kGrowthBeforeRewrite * log_->size_bytes());
}

}  // namespace plumbline::server
