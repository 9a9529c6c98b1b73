#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/append_log.h"
#include "ingest/archive/archive.h"

namespace plumbline::ingest {

// The batches that may not be in miniSEED files yet, in numbered logs. All buildings share it, so
// each log has a mirror. One thread at a time may call write() and seal(), and another
// carry_over() and remove_before(). Failures of the disk are std::system_error.
class Journal {
 public:
  using Take = std::function<void(std::string_view batch)>;

  explicit Journal(const std::filesystem::path& archive_folder);

  // At start-up: passes on each batch, oldest first, and returns what was damaged. Syncs what a
  // killed process wrote, so that a resend of it may be acknowledged.
  std::vector<ArchiveDamage> recover(const Take& take) const;
  // Beside a running server: changes nothing, and may pass on a batch more than once.
  void read(const Take& take) const;

  // Returns once `batches`, one after another, are on disk.
  void write(const std::string& batches);
  // Makes later writes go to a new log, and returns its number. The number before it stays free for
  // carry_over().
  std::uint64_t seal();

  // Keeps batches that cannot be filed in a log that remove_before() leaves alone. With `number`,
  // they go to that new log and replace all that was carried over before. After a failure,
  // carries_over() is false and the next call must give a number.
  void carry_over(std::span<const std::string> batches, std::optional<std::uint64_t> number);
  bool carries_over() const { return carried_.has_value(); }
  void stop_carrying_over() { carried_.reset(); }

  void remove_before(std::uint64_t number) const;

 private:
  std::filesystem::path path_of(std::uint64_t number) const;
  void create(std::optional<AppendLog>& log, std::uint64_t number) const;
  void remove(std::uint64_t number) const;

  std::filesystem::path folder_;
  std::uint64_t number_ = 1;
  std::optional<AppendLog> log_;
  std::uint64_t carried_number_ = 0;
  std::optional<AppendLog> carried_;
};

}  // namespace plumbline::ingest
