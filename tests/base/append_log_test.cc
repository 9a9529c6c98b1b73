#include "base/append_log.h"

#include <gmock/gmock.h>

#include "base/version_mark.h"
#include "tests/support/disk_faults.h"
#include "tests/support/files.h"
#include "tests/support/first_version_log.h"

namespace plumbline {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::IsEmpty;
using tests::flipped;
using Entries = std::vector<std::string>;

class MirroredLog : public testing::Test {
 protected:
  MirroredLog() {
    AppendLog log(path);
    ends.push_back(log.size_bytes());
    for (const std::string& entry : entries) {
      log.append({&entry, 1});
      ends.push_back(log.size_bytes());
    }
    whole = tests::read_file(path);
  }

  // Nothing stands for a missing copy.
  Entries read(const std::optional<std::string>& file, const std::optional<std::string>& copy) {
    fs::remove(path);
    fs::remove(mirror);
    if (file) folder.write("log", *file);
    if (copy) folder.write("log.mirror", *copy);
    Entries found;
    damage = read_log(path, [&](std::string_view entry) { found.emplace_back(entry); });
    return found;
  }

  // `bounds` are where the mark and each entry end.
  Entries without_the_one_at(std::size_t byte, const std::vector<std::size_t>& bounds) const {
    Entries rest = entries;
    const auto after = std::ranges::upper_bound(bounds, byte) - bounds.begin();
    if (after > 0) rest.erase(rest.begin() + after - 1);
    return rest;
  }

  const tests::ScratchFolder folder;
  const fs::path path = folder.path() / "log";
  const fs::path mirror = mirror_of(path);
  const Entries entries = {"one", "", "three"};
  std::vector<std::size_t> ends;
  std::string whole;
  LogDamage damage;
};

TEST_F(MirroredLog, AnyFlippedBitOfOneCopyIsReportedAndCostsNothing) {
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    ASSERT_EQ(read(flipped(whole, bit), whole), entries) << bit;
    ASSERT_THAT(damage.files, ElementsAre(path)) << bit;
    ASSERT_FALSE(damage.entries_lost) << bit;
    ASSERT_EQ(read(whole, flipped(whole, bit)), entries) << bit;
    ASSERT_THAT(damage.files, ElementsAre(mirror)) << bit;
    ASSERT_FALSE(damage.entries_lost) << bit;
  }
}

TEST_F(MirroredLog, ACutOrDeletedCopyIsReportedAndCostsNothing) {
  for (std::size_t size = 0; size < whole.size(); ++size) {
    ASSERT_EQ(read(whole.substr(0, size), whole), entries) << size;
    ASSERT_THAT(damage.files, ElementsAre(path)) << size;
    ASSERT_FALSE(damage.entries_lost) << size;
  }
  EXPECT_EQ(read(std::nullopt, whole), entries);
  EXPECT_THAT(damage.files, ElementsAre(path));
  for (const auto& copy : {std::optional<std::string>(), std::optional(whole.substr(0, ends[1]))}) {
    EXPECT_EQ(read(whole, copy), entries);
    EXPECT_THAT(damage.files, ElementsAre(mirror));
    EXPECT_FALSE(damage.entries_lost);
  }
}

TEST_F(MirroredLog, TheSameFlipInBothCopiesCostsOnlyItsEntry) {
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    const Entries rest = without_the_one_at(bit / 8, ends);
    ASSERT_EQ(read(flipped(whole, bit), flipped(whole, bit)), rest) << bit;
    ASSERT_EQ(damage.entries_lost, rest != entries) << bit;
  }
}

TEST_F(MirroredLog, AWriteTornByAPowerCutIsNoDamage) {
  const std::string before = whole.substr(0, ends[2]);
  for (std::size_t size = ends[2]; size < whole.size(); ++size) {
    for (const char filler : {'\0', '#'}) {
      const std::string torn = whole.substr(0, size) + std::string(whole.size() - size, filler);
      ASSERT_THAT(read(torn, before), ElementsAre("one", "")) << size;
      ASSERT_THAT(damage.files, IsEmpty()) << size;
    }
    ASSERT_THAT(read(whole.substr(0, size), before), ElementsAre("one", "")) << size;
    ASSERT_THAT(damage.files, IsEmpty()) << size;
    ASSERT_EQ(read(whole, whole.substr(0, size)), entries) << size;
    ASSERT_THAT(damage.files, IsEmpty()) << size;
  }
  for (std::size_t size = 0; size <= ends[0]; ++size) {
    ASSERT_THAT(read(whole.substr(0, size), std::nullopt), IsEmpty());
    ASSERT_THAT(damage.files, IsEmpty()) << size;
  }
}

TEST_F(MirroredLog, OfTheFirstVersionNeedsNoMirrorAndLosesOnlyAFlippedEntry) {
  const std::string old = tests::first_version_log(entries);
  const std::vector<std::size_t> bounds = {16, 27, 35, 48};
  for (std::size_t size = 0; size <= old.size(); ++size) {
    const auto count = std::ranges::upper_bound(bounds, size) - bounds.begin();
    ASSERT_EQ(std::ssize(read(old.substr(0, size), std::nullopt)), std::max(0L, count - 1));
    ASSERT_THAT(damage.files, IsEmpty()) << size;
  }
  for (std::size_t bit = 0; bit < 8 * old.size(); ++bit) {
    const Entries rest = without_the_one_at(bit / 8, bounds);
    ASSERT_EQ(read(flipped(old, bit), std::nullopt), rest) << bit;
    ASSERT_THAT(damage.files, ElementsAre(path)) << bit;
    ASSERT_EQ(damage.entries_lost, rest != entries) << bit;
  }
}

TEST_F(MirroredLog, OfANewerVersionIsRefused) {
  EXPECT_THROW(read(with_version_mark("plumbline log", 3) + "anything", whole), std::runtime_error);
}

TEST_F(MirroredLog, AFailedWriteLeavesWhatWasThere) {
  AppendLog log(path);
  {
    const tests::FullDisk full(100);
    EXPECT_THROW(log.append(Entries{std::string(200, 'x')}), std::system_error);
  }
  log.append(Entries{"after"});
  EXPECT_THAT(read(tests::read_file(path), tests::read_file(mirror)), ElementsAre("after"));
  EXPECT_THAT(damage.files, IsEmpty());
}

TEST(VersionMark, NoCutOrFlipPassesForAnyVersion) {
  const std::string text = with_version_mark("thing", 2, "body\n");
  EXPECT_EQ(without_version_mark("thing", text).value().body, "body\n");
  EXPECT_EQ(without_version_mark("thing", "thing 1\n").value().version, 1);
  for (const std::string& whole : {text, std::string("thing 1\n")}) {
    for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
      EXPECT_FALSE(without_version_mark("thing", flipped(whole, bit))) << bit;
      EXPECT_FALSE(without_version_mark("thing", whole.substr(0, bit / 8))) << bit;
    }
  }
}

}  // namespace
}  // namespace plumbline
