#include "tests/ingest/sources/receiver.h"

#include "tests/support/process.h"

namespace plumbline::tests {

void Receiver::start(const ingest::SourceSettings& settings) {
  const auto sink = [this](const std::vector<ingest::SampleBlock>& blocks,
                           const ingest::Archive::Durable& durable) {
    const std::scoped_lock lock(mutex_);
    blocks_.insert(blocks_.end(), blocks.begin(), blocks.end());
    if (disk_ == Disk::kWorks) durable(std::nullopt);
    if (disk_ == Disk::kFull) durable("the disk is full");
    if (disk_ == Disk::kStalled) stalled_.push_back(durable);
  };
  sources_.emplace(settings, folder.path() / "state", sink,
                   [this](const ingest::SourceStatus& now) {
                     const std::scoped_lock lock(mutex_);
                     problems_ += now.problem + '\n';
                   });
}

void Receiver::set_disk(Disk disk) {
  const std::scoped_lock lock(mutex_);
  disk_ = disk;
}

std::vector<ingest::SampleBlock> Receiver::blocks() const {
  const std::scoped_lock lock(mutex_);
  return blocks_;
}

bool Receiver::has_blocks(std::size_t count) const {
  return eventually([&] { return blocks().size() >= count; });
}

bool Receiver::has_reported(std::string_view problem) const {
  return eventually([&] {
    const std::scoped_lock lock(mutex_);
    return problems_.find(problem) != std::string::npos;
  });
}

}  // namespace plumbline::tests
