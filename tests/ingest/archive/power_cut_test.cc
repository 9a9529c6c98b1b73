#include <gtest/gtest.h>

#include <future>
#include <limits>

#include "base/durable_file.h"
#include "ingest/archive/archive.h"
#include "tests/support/files.h"
#include "tests/support/process.h"
#include "tests/support/sample_blocks.h"
#include "tests/support/sync_watch.h"

namespace plumbline::ingest {
namespace {

class PowerCut : public testing::Test {
 protected:
  // What a power cut at the moment of the acknowledgement would take; nothing if it is refused.
  std::optional<std::uintmax_t> append(std::int64_t first_sample) {
    const auto answer = std::make_shared<std::promise<std::optional<std::uintmax_t>>>();
    auto answered = answer->get_future();
    archive.append(
        "hotel", {tests::counts("CE.1.01.HNE", first_sample, 100)},
        [this, answer](const std::optional<std::string>& failure) {
          answer->set_value(failure ? std::nullopt : std::optional(disk.unsynced_bytes(journal)));
        });
    return answered.get();
  }

  tests::SyncWatch disk;
  const tests::ScratchFolder folder;
  const std::filesystem::path journal = folder.path() / "@journal";
  Archive archive{folder.path()};
};

TEST_F(PowerCut, TakesNoAcknowledgedSample) {
  for (int i = 0; i < 3; ++i) EXPECT_EQ(append(100 * i), 0);
}

TEST_F(PowerCut, TakesNoSampleThatHasLeftTheJournal) {
  append(0);
  archive.flush();
  EXPECT_EQ(disk.unsynced_bytes(folder.path() / "hotel/2026"), 0);
}

TEST_F(PowerCut, AFailedSyncIsNotAcknowledged) {
  append(0);
  disk.fail(true);
  EXPECT_EQ(append(100), std::nullopt);
  disk.fail(false);
}

TEST_F(PowerCut, TakesNothingOfAReplacedFile) {
  replace_file(folder.path() / "file", "new");
  EXPECT_EQ(disk.unsynced_bytes(folder.path() / "file"), 0);
}

TEST(StalledDisk, IsAFailureUntilItAnswers) {
  const tests::ScratchFolder folder;
  Archive archive(folder.path(), {.longest_write_s = 0.1});
  tests::SyncWatch disk;
  disk.stall(true);
  archive.append("hotel", {tests::counts("CE.1.01.HNE", 0, 100)}, {});
  EXPECT_TRUE(tests::eventually([&] { return archive.failure() == "the disk does not answer"; }));
  disk.stall(false);
  EXPECT_TRUE(tests::eventually([&] { return !archive.failure(); }));
}

}  // namespace
}  // namespace plumbline::ingest
