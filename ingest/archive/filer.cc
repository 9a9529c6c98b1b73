#include "ingest/archive/filer.h"

#include <algorithm>
#include <stdexcept>

#include "base/durable_file.h"

namespace plumbline::ingest {
namespace {

std::size_t memory_bytes_of(std::span<const BatchPointer> batches) {
  std::size_t bytes = 0;
  for (const BatchPointer& batch : batches) bytes += batch->memory_bytes();
  return bytes;
}

void sync_or_forget(const std::filesystem::path& folder, const std::vector<std::string>& files) {
  try {
    sync_files(folder, files);
  } catch (const std::system_error&) {
    // Otherwise the next attempt would find the samples in the cache, and its sync would succeed.
    for (const std::string& file : files) DiskFile(file, DiskFile::Access::kRead).forget_cache();
    throw;
  }
}

}  // namespace

Filer::Filer(std::filesystem::path folder, Journal& journal, LatestWrites latest,
             std::size_t most_unfiled_bytes)
    : folder_(std::move(folder)),
      journal_(journal),
      latest_(std::move(latest)),
      most_unfiled_bytes_(most_unfiled_bytes) {}

void Filer::add(std::vector<BatchPointer> batches) {
  added_bytes_ += memory_bytes_of(batches);
  for (BatchPointer& batch : batches) {
    Building& building = buildings_[batch->building->folder_name()];
    building.batches.push_back(std::move(batch));
  }
}

Filer::Outcome Filer::file(std::uint64_t first_open_log, const std::function<bool()>& out_of_time) {
  try {
    write_files(out_of_time);
    carry_over(first_open_log - 1);
    journal_.remove_before(first_open_log);
  } catch (const std::exception& error) {
    return {.failure = error.what()};
  }
  return release_filed();
}

void Filer::prune(BuildingSamples& building, TimeNs midnight_ns,
                  std::span<const TimeWindow> spared) {
  latest_.forget_before(building.folder_name(), midnight_ns);
  latest_.save();
  building.prune(midnight_ns, spared);
}

// Notes each building's failure, and throws one that concerns them all.
void Filer::write_files(const std::function<bool()>& out_of_time) {
  constexpr std::size_t kMostBatchesAtOnce = 4096;  // So that the time is looked at often enough.
  std::map<std::string, std::vector<DayFileWrite>> writes;
  std::vector<std::string> touched;
  std::optional<std::string> full_disk;
  bool filed_any = false;
  for (auto& [name, building] : buildings_) {
    building.failure.reset();
    for (std::span rest = building.batches; !rest.empty() && !building.failure;) {
      if (out_of_time()) throw std::runtime_error("the archive is closing");
      const std::span some = rest.first(std::min(kMostBatchesAtOnce, rest.size()));
      try {
        some.front()->building->file(some, writes[name]);
      } catch (const std::system_error& error) {
        building.failure = error.what();
        if (is_full_disk(error)) full_disk = error.what();
      } catch (const std::exception& error) {
        building.failure = error.what();
      }
      rest = rest.subspan(some.size());
    }
    filed_any = filed_any || !building.failure;
    for (const DayFileWrite& write : writes[name]) touched.push_back(write.path);
  }
  // Carrying everything over would only use up what room is left.
  if (full_disk && !filed_any) throw std::runtime_error(*full_disk);
  sync_or_forget(folder_, touched);
  for (const auto& [name, written] : writes) {
    if (!written.empty()) latest_.note(name, written);
  }
  latest_.save();
}

void Filer::carry_over(std::uint64_t free_log) {
  constexpr std::size_t kEntryBytes = 8 << 20;
  // When a building recovers, the log is written anew without its batches, so that it stays
  // bounded.
  const bool any_recovered = std::ranges::any_of(buildings_, [](const auto& building) {
    return building.second.carried_count > 0 && !building.second.failure;
  });
  const bool anew = any_recovered || !journal_.carries_over();
  std::vector<std::string> entries;
  for (auto& [name, building] : buildings_) {
    if (anew) building.carried_count = 0;
    if (!building.failure) continue;
    for (const BatchPointer& batch : std::span(building.batches).subspan(building.carried_count)) {
      if (entries.empty() || entries.back().size() >= kEntryBytes) entries.emplace_back();
      entries.back() += batch->bytes;
    }
    building.carried_count = building.batches.size();
  }
  if (anew) journal_.stop_carrying_over();
  if (!entries.empty()) journal_.carry_over(entries, anew ? std::optional(free_log) : std::nullopt);
}

Filer::Outcome Filer::release_filed() {
  Outcome outcome{.taken_bytes = std::exchange(added_bytes_, 0)};
  std::size_t unfiled_bytes = 0;
  for (const auto& [name, building] : buildings_) {
    (building.failure ? unfiled_bytes : outcome.released_bytes) +=
        memory_bytes_of(building.batches);
  }
  for (const auto& [name, building] : buildings_) {
    BuildingSamples& samples = *building.batches.front()->building;
    samples.set_refusal(unfiled_bytes >= most_unfiled_bytes_ ? building.failure : std::nullopt);
    if (building.failure) {
      if (!outcome.building_failure) outcome.building_failure = building.failure;
      continue;
    }
    outcome.filed_any = true;
    for (const BatchPointer& batch : building.batches) samples.release(*batch);
  }
  std::erase_if(buildings_, [](const auto& building) { return !building.second.failure; });
  return outcome;
}

}  // namespace plumbline::ingest
