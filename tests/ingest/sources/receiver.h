#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ingest/sources/sources.h"
#include "tests/support/files.h"

namespace plumbline::tests {

// Sources, and all that they have delivered and reported.
class Receiver {
 public:
  enum class Disk { kWorks, kFull, kStalled };

  void start(const ingest::SourceSettings& settings);
  void stop() { sources_.reset(); }
  void set_disk(Disk disk);

  ingest::SourceStatus status() const { return sources_->status().at(0); }
  std::vector<ingest::SampleBlock> blocks() const;
  // These wait.
  bool has_blocks(std::size_t count) const;
  bool has_reported(std::string_view problem) const;

  const ScratchFolder folder;

 private:
  mutable std::mutex mutex_;
  Disk disk_ = Disk::kWorks;
  std::vector<ingest::SampleBlock> blocks_;
  std::vector<ingest::Archive::Durable> stalled_;
  std::string problems_;
  std::optional<ingest::Sources> sources_;
};

}  // namespace plumbline::tests
