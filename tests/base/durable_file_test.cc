#include "base/durable_file.h"

#include <gmock/gmock.h>

#include "tests/support/disk_faults.h"
#include "tests/support/files.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;
using tests::FullDisk;

TEST(Checksum, RefusesEveryCutFlipAndExtension) {
  for (const std::string content : {"", "verdict"}) {
    const std::string whole = with_checksum(content);
    EXPECT_EQ(without_checksum(whole), content);
    EXPECT_EQ(without_checksum(whole + '\0'), std::nullopt);
    for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
      EXPECT_EQ(without_checksum(tests::flipped(whole, bit)), std::nullopt) << bit;
      EXPECT_EQ(without_checksum(whole.substr(0, bit / 8)), std::nullopt) << bit;
    }
  }
}

TEST(DurableFile, AFailedWriteLeavesWhatWasThere) {
  const tests::ScratchFolder folder;
  replace_file(folder.path() / "file", "old");
  {
    const FullDisk full(100);
    EXPECT_THROW(replace_file(folder.path() / "file", std::string(200, 'x')), std::system_error);
  }
  EXPECT_EQ(tests::read_file(folder.path() / "file"), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 1);
}

}  // namespace
}  // namespace plumbline
