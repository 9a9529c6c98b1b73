#include "ingest/archive/archive.h"

#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <limits>
#include <shared_mutex>
#include <system_error>
#include <unordered_map>

#include "base/durable_file.h"
#include "base/in_parallel.h"
#include "base/log.h"
#include "base/version_mark.h"
#include "ingest/archive/batch.h"
#include "ingest/archive/building_folder.h"
#include "ingest/archive/building_samples.h"
#include "ingest/archive/folder_name.h"
#include "ingest/archive/write_behind.h"
#include "ingest/miniseed/calendar.h"
#include "ingest/miniseed/encode.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kFormatFile = "@format";
constexpr std::string_view kFormatName = "plumbline archive";
constexpr int kFormat = 2;

// Zero for a mark that is missing or damaged. Throws for a newer one.
int read_format(const fs::path& folder) {
  std::optional<MarkedText> mark;
  try {
    mark = without_version_mark(kFormatName, read_whole_file(folder / kFormatFile));
  } catch (const std::system_error&) {
    return 0;
  }
  if (!mark || mark->version <= kFormat) return mark ? mark->version : 0;
  throw std::runtime_error(fmt::format(
      "{} says \"{} {}\", which this version cannot read; run the version that wrote it",
      (folder / kFormatFile).string(), kFormatName, mark->version));
}

// False only when another process holds the lock: some network file systems have no locks.
bool lock_if_possible(const DiskFile& folder) {
  try {
    return folder.try_lock();
  } catch (const std::system_error&) {
    return true;
  }
}

}  // namespace

class Archive::Writer {
 public:
  Writer(fs::path folder, const ArchiveOptions& options) : folder_(std::move(folder)) {
    claim_folder();
    std::vector<std::string> journalled;
    auto journal_damage =
        std::async(options.threads ? std::launch::async : std::launch::deferred, [&] {
          return Journal(folder_).recover(
              [&](std::string_view batch) { journalled.emplace_back(batch); });
        });
    // Before recovery cuts any file.
    LatestWrites latest(folder_);
    std::ranges::move(latest.load_and_check(), std::back_inserter(damage_));
    recover_buildings();
    std::ranges::move(journal_damage.get(), std::back_inserter(damage_));
    std::vector<BatchPointer> recovered;
    recovered.reserve(journalled.size());
    for (std::string& batch : journalled) {
      BuildingSamples& building = in_folder(std::string(building_of_batch(batch)));
      recovered.push_back(building.hold_from_journal(std::move(batch)));
    }
    behind_.emplace(folder_, options, std::move(recovered), std::move(latest));
  }

  BuildingSamples& samples_of(const std::string& building) {
    return in_folder(building_folder_name(building));
  }
  // Null for a building that the archive has never met.
  const BuildingSamples* find(const std::string& building) {
    const std::string name = building_folder_name(building);
    const std::shared_lock lock(buildings_mutex_);
    const auto known = buildings_.find(name);
    return known == buildings_.end() ? nullptr : &known->second;
  }
  std::vector<std::string> buildings() {
    std::vector<std::string> names;
    const std::shared_lock lock(buildings_mutex_);
    for (const auto& [folder_name, samples] : buildings_) {
      auto name = building_of_folder(folder_name);
      if (name && samples.has_samples()) names.push_back(std::move(*name));
    }
    std::ranges::sort(names);
    return names;
  }
  WriteBehind& behind() { return *behind_; }
  const std::vector<ArchiveDamage>& damage() const { return damage_; }

 private:
  void claim_folder() {
    try {
      if (fs::create_directories(folder_)) sync_folder_of(folder_);
      lock_.emplace(folder_, DiskFile::Access::kRead);
      if (!lock_if_possible(*lock_)) {
        throw std::runtime_error("the archive " + folder_.string() +
                                 " is in use by another process; stop that first");
      }
      const fs::path mark = folder_ / kFormatFile;
      const int format = read_format(folder_);
      if (format == 0 && (fs::exists(mark) || fs::exists(folder_ / "@journal"))) {
        damage_.push_back({.file = mark});
      }
      // Files of version 1 are read as they are, so this is all that a migration needs.
      if (format < kFormat) replace_file(mark, with_version_mark(kFormatName, kFormat));
    } catch (const std::system_error& error) {
      // Monitoring must start on a full disk. The first write will report it.
      if (!is_full_disk(error) && !lock_) throw;
    }
  }

  void recover_buildings() {
    constexpr std::size_t kMostFilesOpened = 50'000;  // About a second of start-up.
    if (!lock_) return;
    std::vector<fs::path> folders;
    for (const auto& entry : fs::directory_iterator(folder_)) {
      const std::string name = entry.path().filename();
      if (entry.is_directory() && !name.starts_with('@')) folders.push_back(entry.path());
    }
    std::ranges::sort(folders);
    std::vector<std::map<std::string, ChannelCoverage>> on_disk(folders.size());
    std::vector<std::vector<ArchiveDamage>> damage(folders.size());
    in_parallel(folders.size(), [&](std::size_t i) {
      const fs::path& folder = folders[i];
      try {
        on_disk[i] = recover_building_folder(folder, kMostFilesOpened / folders.size(), damage[i]);
      } catch (const std::runtime_error& error) {
        // The other buildings must start. Reading or filing this one will report the cause.
        log_error("{}", error.what());
        damage[i].push_back({folder, building_of_folder(folder.filename()).value_or(""), true});
      }
    });
    for (std::size_t i = 0; i < folders.size(); ++i) {
      buildings_.try_emplace(folders[i].filename(), folders[i], std::move(on_disk[i]));
      std::ranges::move(damage[i], std::back_inserter(damage_));
    }
  }

  BuildingSamples& in_folder(const std::string& name) {
    {
      const std::shared_lock lock(buildings_mutex_);
      if (const auto known = buildings_.find(name); known != buildings_.end()) return known->second;
    }
    const std::scoped_lock lock(buildings_mutex_);
    return buildings_.try_emplace(name, folder_ / name, std::map<std::string, ChannelCoverage>())
        .first->second;
  }

  const fs::path folder_;
  std::optional<DiskFile> lock_;
  std::shared_mutex buildings_mutex_;
  std::unordered_map<std::string, BuildingSamples> buildings_;
  std::vector<ArchiveDamage> damage_;
  std::optional<WriteBehind> behind_;
};

Archive::Archive(fs::path folder, const ArchiveOptions& options)
    : writer_(std::make_unique<Writer>(std::move(folder), options)) {}

Archive::~Archive() = default;

std::vector<SampleBlock> Archive::append(const std::string& building,
                                         std::vector<SampleBlock> blocks, Durable durable,
                                         Repeats repeats) {
  for (SampleBlock& block : blocks) {
    validate(block);
    block.start_ns = storable_time(block.start_ns);
    block.sample_rate_hz = storable_rate(block.sample_rate_hz);
  }
  BuildingSamples& samples = writer_->samples_of(building);
  WriteBehind& behind = writer_->behind();
  if (std::optional<std::string> refusal = behind.refusal(samples)) {
    behind.refuse(std::move(durable), std::move(*refusal));
    return samples.new_parts(std::move(blocks), repeats);
  }
  return samples.hold(std::move(blocks), repeats, [&](BatchPointer batch) {
    behind.enqueue(std::move(batch), std::move(durable));
  });
}

std::vector<SampleBlock> Archive::read(const std::string& building, TimeWindow window) const {
  return writer_->samples_of(building).read(window);
}

std::optional<TimeNs> Archive::end_ns(const std::string& building) const {
  return writer_->samples_of(building).end_ns();
}

std::map<std::string, Coverage> Archive::coverage(const std::string& building) const {
  const BuildingSamples* samples = writer_->find(building);
  return samples != nullptr ? samples->coverage() : std::map<std::string, Coverage>();
}

bool Archive::may_hold(const std::string& building, const SampleBlock& block) const {
  const BuildingSamples* samples = writer_->find(building);
  return samples != nullptr && samples->may_hold(block);
}

std::vector<std::string> Archive::buildings() const {
  return writer_->buildings();
}

std::vector<ArchiveDamage> Archive::damage() const {
  return writer_->damage();
}

void Archive::prune(const std::string& building, TimeNs before_ns,
                    std::span<const TimeWindow> spared) {
  constexpr TimeNs kEarliestNs = std::numeric_limits<TimeNs>::min();
  if (before_ns < kEarliestNs + kDayNs) return;
  const TimeNs midnight_ns = floor_to(before_ns, kDayNs);
  BuildingSamples& samples = writer_->samples_of(building);
  // A failure to flush must not stop the pruning that may cure it.
  if (!samples.held_in({kEarliestNs, midnight_ns}).empty()) writer_->behind().flush();
  writer_->behind().prune(samples, midnight_ns, spared);
}

void Archive::flush() {
  if (const auto failure = writer_->behind().flush()) throw std::runtime_error(*failure);
}

std::optional<std::string> Archive::failure() const {
  return writer_->behind().failure();
}

void Archive::write_journal() {
  writer_->behind().write_journal();
}

void Archive::file_journal() {
  writer_->behind().file_journal();
}

std::vector<SampleBlock> read_archive(const fs::path& folder, const std::string& building,
                                      TimeWindow window) {
  read_format(folder);
  const std::string name = building_folder_name(building);
  std::vector<SampleBlock> held;
  Journal(folder).read([&](std::string_view batch) {
    if (building_of_batch(batch) != name) return;
    const std::size_t known = held.size();
    unpack_batch(batch, held);
    const auto outside = [&](const SampleBlock& block) {
      return !overlap(window_of(block), window);
    };
    held.erase(std::remove_if(held.begin() + known, held.end(), outside), held.end());
  });
  return read_with_files(folder / name, window, std::move(held));
}

}  // namespace plumbline::ingest
