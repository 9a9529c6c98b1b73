#include "base/durable_file.h"

#include <gmock/gmock.h>

#include "tests/support/disk_faults.h"
#include "tests/support/files.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using tests::FullDisk;
using tests::overwrite;

std::vector<std::string> entries_of(const fs::path& path) {
  std::vector<std::string> entries;
  const AppendLog log(path, [&](std::string_view entry) { entries.emplace_back(entry); });
  return entries;
}

TEST(AppendLog, CutAtAnyByteItKeepsItsWholeEntriesAndCarriesOn) {
  const tests::ScratchFolder folder;
  const fs::path path = folder.path() / "log";
  const std::vector<std::string> entries = {"one", "", "three"};
  std::vector<std::size_t> ends;
  for (AppendLog log(path, {}); const std::string& entry : entries) {
    log.append(entry);
    ends.push_back(log.size_bytes());
  }
  const std::string whole = tests::read_file(path);
  for (std::size_t size = 0; size <= whole.size(); ++size) {
    folder.write("log", whole.substr(0, size));
    AppendLog(path, [](std::string_view) {}).append("more");
    std::vector expected(entries.begin(),
                         entries.begin() + (std::ranges::upper_bound(ends, size) - ends.begin()));
    expected.emplace_back("more");
    ASSERT_EQ(entries_of(path), expected) << size;
  }
  EXPECT_FALSE(fs::exists(folder.path() / "log.damaged"));
  for (std::size_t at = std::string_view("plumbline log 1\n").size(); at < ends[0]; ++at) {
    folder.write("log", whole);
    overwrite(path, at, "X");
    EXPECT_THAT(entries_of(path), IsEmpty());
    EXPECT_THAT(tests::read_file(folder.path() / "log.damaged"), HasSubstr("three")) << at;
    fs::remove(folder.path() / "log.damaged");
  }
  EXPECT_THROW(entries_of(folder.write("other", "plumbline log 2\n")), std::system_error);
}

TEST(Checksum, RefusesEveryCutFlipAndExtension) {
  for (const std::string content : {"", "verdict"}) {
    const std::string whole = with_checksum(content);
    EXPECT_EQ(without_checksum(whole), content);
    EXPECT_EQ(without_checksum(whole + '\0'), std::nullopt);
    for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
      std::string flipped = whole;
      flipped[bit / 8] = static_cast<char>(flipped[bit / 8] ^ 1 << bit % 8);
      EXPECT_EQ(without_checksum(flipped), std::nullopt) << bit;
      EXPECT_EQ(without_checksum(whole.substr(0, bit / 8)), std::nullopt) << bit;
    }
  }
}

TEST(DurableFile, AFailedWriteLeavesWhatWasThere) {
  const tests::ScratchFolder folder;
  replace_file(folder.path() / "file", "old");
  AppendLog log(folder.path() / "log", {});
  {
    const FullDisk full(100);
    EXPECT_THROW(replace_file(folder.path() / "file", std::string(200, 'x')), std::system_error);
    EXPECT_THROW(log.append(std::string(200, 'x')), std::system_error);
  }
  log.append("after");
  EXPECT_EQ(tests::read_file(folder.path() / "file"), "old");
  EXPECT_THAT(entries_of(folder.path() / "log"), ElementsAre("after"));
  EXPECT_EQ(std::distance(fs::directory_iterator(folder.path()), {}), 2);
}

}  // namespace
}  // namespace plumbline
