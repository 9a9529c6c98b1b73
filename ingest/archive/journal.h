#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string_view>

#include "base/durable_file.h"

namespace plumbline::ingest {

// The batches that may not be in miniSEED files yet, in numbered logs. write() and seal() are not
// safe for two threads at once.
class Journal {
 public:
  explicit Journal(const std::filesystem::path& archive_folder);

  // Cuts off torn ends and syncs what a killed process wrote, so that a repeat of it may be
  // acknowledged.
  void mend() const;
  // Passes on each batch, oldest first. Changes nothing.
  void replay(const std::function<void(std::string_view batch)>& take) const;
  // Returns once `batches` are on disk, or throws std::system_error.
  void write(std::string_view batches);
  // Later writes go to a new log. Returns its number.
  std::uint64_t seal();
  void remove_before(std::uint64_t number) const;

 private:
  std::filesystem::path folder_;
  std::uint64_t number_ = 1;
  std::optional<AppendLog> log_;
};

}  // namespace plumbline::ingest
