#include <gmock/gmock.h>

#include <limits>
#include <random>

#include "base/durable_file.h"
#include "ingest/archive/archive.h"
#include "ingest/archive/batch.h"
#include "ingest/miniseed/encode.h"
#include "tests/support/disk_faults.h"
#include "tests/support/files.h"
#include "tests/support/first_version_log.h"
#include "tests/support/sample_blocks.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Optional;
using tests::counts;
using tests::flipped;
using tests::read_file;
using Blocks = std::vector<SampleBlock>;
using Failure = std::optional<std::string>;

constexpr TimeWindow kAlways{std::numeric_limits<TimeNs>::min(),
                             std::numeric_limits<TimeNs>::max()};
const std::string kDayFile = "hotel/2026/XX/L3/HN1.D/XX.L3.PL.HN1.D.2026.001";

// The codes of these two differ only by the order in which they came.
Blocks two_channels(int first, int count) {
  SampleBlock other = counts("l3", first, count);
  for (double& value : other.values) value /= 8;
  return {counts("L3", first, count), other};
}

class ArchiveDamageTest : public testing::Test {
 protected:
  Archive& open(std::size_t memory_bytes = 1 << 20) {
    archive_.reset();
    return archive_.emplace(folder_,
                            ArchiveOptions{.memory_bytes = memory_bytes, .threads = false});
  }

  Failure send(const std::string& building, Blocks blocks, Repeats repeats = Repeats::kDrop) {
    Failure answer = "no answer";
    archive_->append(
        building, std::move(blocks), [&](const Failure& failure) { answer = failure; }, repeats);
    archive_->write_journal();
    return answer;
  }

  // The files as a kill would leave them.
  std::map<std::string, std::string> snapshot() const {
    std::map<std::string, std::string> files;
    for (const auto& entry : fs::recursive_directory_iterator(folder_)) {
      if (entry.is_directory()) continue;
      files[entry.path().lexically_relative(folder_)] = read_file(entry.path());
    }
    return files;
  }

  void put_back(const std::map<std::string, std::string>& files) {
    archive_.reset();
    fs::remove_all(folder_);
    for (const auto& [name, bytes] : files) scratch_.write("archive/" + name, bytes);
  }

  tests::ScratchFolder scratch_;
  fs::path folder_ = scratch_.path() / "archive";
  std::optional<Archive> archive_;
};

TEST_F(ArchiveDamageTest, AnyFileDeletedCutOrFlippedCostsAtMostItsOwnSamplesAndIsReported) {
  open();
  for (int first = 0; first < 900; first += 100) {
    for (const char* building : {"hotel", "school"}) send(building, two_channels(first, 100));
    if (first == 500) archive_->file_journal();
  }
  const auto sound = snapshot();
  ASSERT_EQ(sound.size(), 12)
      << "the mark, the latest writes, a log and two lists twice, four days";
  put_back(sound);
  ASSERT_THAT(open().damage(), IsEmpty());

  std::mt19937 random(1);
  for (const auto& [name, bytes] : sound) {
    const std::size_t bits = 8 * bytes.size();
    std::vector<std::optional<std::string>> versions = {std::nullopt, ""};
    for (int round = 0; round < 4; ++round) {
      versions.emplace_back(bytes.substr(0, random() % (bytes.size() / 2)));
      versions.emplace_back(flipped(bytes, random() % 160));
      versions.emplace_back(flipped(bytes, random() % bits));
    }
    for (std::size_t way = 0; way < versions.size(); ++way) {
      SCOPED_TRACE(name + " " + std::to_string(way));
      auto files = sound;
      files.erase(name);
      if (versions[way]) files[name] = *versions[way];
      put_back(files);

      const bool day_file = name.ends_with(".001");
      const std::string owner = name.starts_with('@') ? "" : name.substr(0, name.find('/'));
      if (name == "@latest" && !versions[way]) {
        ASSERT_THAT(open().damage(), IsEmpty());
      } else {
        ASSERT_THAT(open().damage(), ElementsAre(FieldsAre(folder_ / name, owner, day_file)));
      }
      for (const char* building : {"hotel", "school"}) {
        if (day_file && building == owner) send(building, two_channels(0, 900), Repeats::kKeep);
        ASSERT_EQ(send(building, two_channels(900, 100)), std::nullopt);
      }
      archive_->flush();
      ASSERT_THAT(open().damage(), IsEmpty());
      ASSERT_EQ(archive_->read("hotel", kAlways), two_channels(0, 1000));
      ASSERT_EQ(archive_->read("school", kAlways), two_channels(0, 1000));
    }
  }
}

TEST_F(ArchiveDamageTest, ARecordWithAnyBitFlippedIsLeftOutRatherThanReadWrong) {
  const SampleBlock block{"L3", tests::kNewYear2026Ns, 100, std::vector(100, 0.5)};
  open();
  send("hotel", {block});
  archive_->flush();
  const std::string record = read_file(folder_ / kDayFile);
  ASSERT_EQ(record.size(), 512);
  for (std::size_t bit = 0; bit < 8 * record.size(); bit += bit < 512 ? 1 : 37) {
    tests::overwrite(folder_ / kDayFile, 0, flipped(record, bit));
    ASSERT_THAT(archive_->read("hotel", kAlways), IsEmpty()) << bit;
  }
}

TEST_F(ArchiveDamageTest, WithBothListsOfCodesLostNoChannelGetsAnothersSamples) {
  open();
  send("hotel", {counts("L3", 0, 100)});
  archive_.reset();
  fs::remove(folder_ / "hotel/channel-codes.txt");
  fs::remove(folder_ / "hotel/channel-codes.txt.mirror");
  EXPECT_THAT(open().damage(),
              ElementsAre(FieldsAre(folder_ / "hotel/channel-codes.txt", "hotel", true)));
  send("hotel", {counts("l3", 100, 100)});
  archive_->flush();
  SampleBlock under_its_codes = counts("L3", 0, 100);
  under_its_codes.channel = "XX.L3.PL.HN1";
  EXPECT_THAT(archive_->read("hotel", kAlways),
              ElementsAre(under_its_codes, counts("l3", 100, 100)));
}

TEST_F(ArchiveDamageTest, AnArchiveOfTheFirstVersionOpensAndItsDamagedJournalIsReported) {
  std::vector<std::string> batches;
  for (const int first : {500, 600, 700}) {
    batches.push_back(pack_batch("hotel", Blocks{counts("L3", first, 100)}));
  }
  std::map<std::string, std::string> files = {
      {"@format", "plumbline archive 1\n"},
      {"@journal/1.log", tests::first_version_log(batches)},
      {"hotel/channel-codes.txt", "plumbline channel codes 1\nXX.L3.PL.HN1 L3\n"},
      {kDayFile, encode_miniseed(Blocks{counts("L3", 0, 500)})}};
  put_back(files);
  EXPECT_THAT(open().damage(), IsEmpty());
  EXPECT_THAT(open().read("hotel", kAlways), ElementsAre(counts("L3", 0, 800)));
  EXPECT_THAT(read_file(folder_ / "@format"), testing::StartsWith("plumbline archive 2 "));
  EXPECT_TRUE(fs::exists(folder_ / "hotel/channel-codes.txt.mirror"));

  std::string& log = files["@journal/1.log"];
  log = flipped(log, 4 * log.size());
  put_back(files);
  EXPECT_THAT(open().damage(), ElementsAre(FieldsAre(folder_ / "@journal/1.log", "", true)));
  EXPECT_THAT(archive_->read("hotel", kAlways),
              ElementsAre(counts("L3", 0, 600), counts("L3", 700, 100)));
}

TEST_F(ArchiveDamageTest, ACrashWhileALogIsRemovedAndPruningAreNoDamage) {
  open();
  send("hotel", {counts("L3", 0, 100)});
  const std::string log = read_file(folder_ / "@journal/1.log");
  archive_->prune("hotel", tests::kNewYear2026Ns + 86'400 * kSecondNs, {});
  auto files = snapshot();
  files["@journal/1.filed"] = files["@journal/1.log.mirror"] = log;
  put_back(files);
  EXPECT_THAT(open().damage(), IsEmpty());
  archive_.reset();
  EXPECT_TRUE(fs::is_empty(folder_ / "@journal"));
}

TEST_F(ArchiveDamageTest, AFolderThatRefusesHoldsUpOnlyItsOwnBuilding) {
  constexpr std::size_t kMemoryBytes = 128 << 10;
  scratch_.write("archive/hotel/2026", "a file where the year's folder belongs");
  open(kMemoryBytes);
  int acknowledged = 0;
  Failure refusal;
  for (int first = 0; first < 100'000; first += 1000) {
    ASSERT_EQ(send("school", {counts("L3", first, 1000)}), std::nullopt) << first;
    refusal = send("hotel", {counts("L3", acknowledged, 1000)});
    if (!refusal) acknowledged += 1000;
    if (first % 3000 == 0) archive_->file_journal();
  }
  archive_->file_journal();
  EXPECT_THAT(refusal, Optional(HasSubstr("hotel/2026")));
  EXPECT_THAT(archive_->failure(), Optional(HasSubstr("hotel/2026")));
  ASSERT_GT(acknowledged, 0);
  std::size_t journal_bytes = 0;
  const auto killed = snapshot();
  for (const auto& [name, bytes] : killed) {
    if (name.starts_with("@journal")) journal_bytes += bytes.size();
  }
  EXPECT_LT(journal_bytes, kMemoryBytes / 2);

  fs::remove(folder_ / "hotel/2026");
  archive_->file_journal();
  EXPECT_EQ(archive_->failure(), std::nullopt);
  EXPECT_TRUE(fs::is_empty(folder_ / "@journal"));
  EXPECT_EQ(send("hotel", {counts("L3", acknowledged, 10)}), std::nullopt);
  EXPECT_THAT(open().read("hotel", kAlways), ElementsAre(counts("L3", 0, acknowledged + 10)));

  put_back(killed);
  EXPECT_THAT(open().damage(), IsEmpty());
  EXPECT_THAT(open().read("hotel", kAlways), ElementsAre(counts("L3", 0, acknowledged)));
  EXPECT_THAT(archive_->read("school", kAlways), ElementsAre(counts("L3", 0, 100'000)));
}

TEST_F(ArchiveDamageTest, RequestsBeyondTheBoundAreRefusedAtOnceWhileTheDiskStalls) {
  archive_.emplace(folder_, ArchiveOptions{.most_waiting_appends = 10, .threads = false});
  int refused = 0;
  int acknowledged = 0;
  for (int round = 0; round < 100; ++round) {  // Repeats, which take none of the samples' memory.
    archive_->append("hotel", {counts("L3", 0, 10)},
                     [&](const Failure& failure) { ++(failure ? refused : acknowledged); });
  }
  EXPECT_EQ(refused, 90);
  EXPECT_THAT(archive_->failure(), Optional(HasSubstr("too many")));
  archive_->write_journal();
  EXPECT_EQ(acknowledged, 10);
  EXPECT_EQ(archive_->failure(), std::nullopt);
}

}  // namespace
}  // namespace plumbline::ingest
