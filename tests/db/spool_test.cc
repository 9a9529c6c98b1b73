#include "db/spool/spool.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "db/errors.h"
#include "db/sql/address.h"
#include "db/sql/text.h"
#include "tests/support/disk_faults.h"
#include "tests/support/process.h"

namespace plumbline::db {
namespace {

namespace fs = std::filesystem;
using Contents = std::map<std::string, std::string>;
using tests::ScratchFolder;

const std::string kType = "plumbline.v1.Event";

void drain(Spool& spool, Contents& database) {
  while (spool.size() > 0) {
    for (const Spool::Write& write : spool.take(kType, 10)) {
      database[write.key] = write.message;
      spool.done(kType, write);
    }
  }
}

Contents recovered(const fs::path& folder) {
  Spool spool(folder, {});
  Contents database;
  drain(spool, database);
  return database;
}

// What a kill would leave. Newest first, since the spool removes its files oldest first meanwhile.
void copy_spool(const fs::path& from, const fs::path& to) {
  std::vector<fs::path> files(fs::directory_iterator(from), {});
  std::ranges::sort(files, std::greater());
  std::error_code gone;
  for (const fs::path& file : files) {
    if (!fs::copy_file(file, to / file.filename(), gone)) return;
  }
}

std::uintmax_t folder_bytes(const fs::path& folder) {
  std::uintmax_t total = 0;
  std::error_code gone;
  for (const auto& file : fs::directory_iterator(folder)) {
    if (const std::uintmax_t size = file.file_size(gone); !gone) total += size;
  }
  return total;
}

TEST(Spool, ACrashAfterAnySyncEndsWithTheLatestOfEachKey) {
  std::mt19937 random(1);
  const ScratchFolder folder;
  Spool spool(folder.path(), {.file_bytes = 2000});
  Contents latest;
  Contents database;
  for (int round = 0; round < 40; ++round) {
    std::vector<Spool::Write> in_flight;
    for (int step = 0; step < 30; ++step) {
      const std::string key = std::to_string(random() % 12);
      latest[key] = std::to_string(round * 30 + step) + std::string(random() % 200, '\0');
      ASSERT_TRUE(spool.put(kType, key, latest[key]));
      if (random() % 3 != 0) continue;
      for (const Spool::Write& write : in_flight) {
        database[write.key] = write.message;
        spool.done(kType, write);
      }
      in_flight = spool.take(kType, random() % 12);
    }
    ASSERT_TRUE(spool.sync());
    const ScratchFolder after_crash;
    copy_spool(folder.path(), after_crash.path());
    Contents outcome = database;
    Spool restarted(after_crash.path(), {});
    drain(restarted, outcome);
    ASSERT_EQ(outcome, latest) << "round " << round;
  }
}

TEST(Spool, AKeyReplacedWhileItIsBeingStoredIsStillAwaited) {
  const ScratchFolder folder;
  Spool spool(folder.path(), {});
  spool.put(kType, "a", "first");
  const Spool::Write taken = spool.take(kType, 1).at(0);
  spool.put(kType, "a", "second");
  const std::uint64_t read_begins = spool.latest_number();
  spool.put(kType, "a", "third");
  spool.done(kType, taken);
  EXPECT_TRUE(spool.holds_up_to(kType, read_begins));
  EXPECT_EQ(spool.find(kType, "a"), "third");
}

TEST(Spool, ReplacedWritesDoNotFillTheDiskWhileAnOldOneWaits) {
  const ScratchFolder folder;
  {
    Spool spool(folder.path(), {.file_bytes = 2000});
    spool.put(kType, "old", "kept");
    for (int second = 0; second < 100; ++second) {
      spool.put(kType, "live", std::string(1000, 'x') + std::to_string(second));
      spool.sync();
    }
    EXPECT_LT(folder_bytes(folder.path()), 20'000U);
  }
  EXPECT_EQ(recovered(folder.path()),
            (Contents{{"old", "kept"}, {"live", std::string(1000, 'x') + "99"}}));
  EXPECT_TRUE(fs::is_empty(folder.path()));
}

TEST(Spool, ATornEndIsDroppedAndDamageCostsOnlyItsOwnWrite) {
  const ScratchFolder folder;
  {
    Spool spool(folder.path(), {});
    for (const char* key : {"a", "b", "c"}) spool.put(kType, key, std::string("value ") + key);
  }
  const std::string whole = tests::read_file(folder.path() / "000000000001.spool");
  for (std::size_t size = 0; size < whole.size(); size += 5) {
    const ScratchFolder torn;
    const std::string start = whole.substr(0, size);
    torn.write("000000000001.spool", start);
    const Spool spool(torn.path(), {});
    EXPECT_EQ(spool.damage(), std::nullopt);
    EXPECT_EQ(spool.find(kType, "b").has_value(), start.find("value b") != start.npos) << size;
  }
  for (const std::string hit : {"b", "c"}) {
    const ScratchFolder damaged;
    std::string bytes = whole;
    bytes[bytes.find("value " + hit)] = 'V';
    damaged.write("000000000001.spool", bytes);
    const Spool spool(damaged.path(), {});
    EXPECT_EQ(spool.size(), 2U);
    EXPECT_EQ(spool.find(kType, hit), std::nullopt);
    EXPECT_TRUE(spool.damage());
    EXPECT_EQ(tests::read_file(damaged.path() / "000000000001.damaged"), bytes);
  }
}

TEST(Spool, AnyFlippedBitIsReportedAndCostsAtMostOneWrite) {
  const ScratchFolder folder;
  {
    Spool spool(folder.path(), {});
    for (const char* key : {"a", "b"}) spool.put(kType, key, "value");
  }
  const std::string whole = tests::read_file(folder.path() / "000000000001.spool");
  for (std::size_t bit = 0; bit < 8 * whole.size(); ++bit) {
    std::size_t sound = 0;
    const Segment segment(folder.write("flipped", tests::flipped(whole, bit)),
                          [&](const auto&, const auto&, auto) { ++sound; });
    ASSERT_TRUE(segment.damaged()) << bit;
    ASSERT_EQ(sound, bit / 8 <= whole.find('\n') ? 2U : 1U) << bit;
  }
}

TEST(Spool, AWriteDamagedWhileItWaitsIsNotPassedOnAsSound) {
  const ScratchFolder folder;
  Spool spool(folder.path(), {});
  for (const char* key : {"a", "b"}) spool.put(kType, key, std::string("value ") + key);
  ASSERT_TRUE(spool.sync());
  const fs::path file = folder.path() / "000000000001.spool";
  tests::overwrite(file, tests::read_file(file).find("value a"), "V");
  EXPECT_EQ(spool.find(kType, "a"), std::nullopt);
  const std::vector<Spool::Write> writes = spool.take(kType, 2);
  EXPECT_TRUE(writes.at(0).damaged);
  EXPECT_FALSE(writes.at(1).damaged);
}

TEST(Spool, AFileThatCannotBeReadIsSetAsideAndReported) {
  const ScratchFolder folder;
  fs::create_directory(folder.path() / "000000000001.spool");
  EXPECT_TRUE(Spool(folder.path(), {}).damage());
  EXPECT_TRUE(fs::exists(folder.path() / "000000000001.damaged"));
}

TEST(Spool, OneFromANewerVersionIsRefused) {
  const ScratchFolder folder;
  folder.write("000000000001.spool", "plumbline-spool 2\nanything");
  EXPECT_THROW(Spool(folder.path(), {}), NewerVersion);
}

TEST(Spool, AFullDiskHoldsWritesInBoundedMemoryUntilThereIsRoom) {
  const ScratchFolder folder;
  const std::string message(10'000, 'x');
  std::size_t accepted = 0;
  {
    Spool spool(folder.path(), {.memory_bytes = 100'000});
    bool synced = true;
    {
      const tests::FullDisk full(5000);
      while (accepted < 50 && spool.put(kType, std::to_string(accepted), message)) ++accepted;
      synced = spool.sync();
    }
    EXPECT_FALSE(synced);
    EXPECT_EQ(accepted, 9U);
    EXPECT_EQ(spool.find(kType, "0"), message);
    EXPECT_TRUE(spool.sync());
    EXPECT_EQ(spool.disk_failure(), std::nullopt);
  }
  EXPECT_EQ(recovered(folder.path()).size(), accepted);
}

TEST(Spool, ExpendableWritesLeaveHalfOfTheRoomToResults) {
  const ScratchFolder folder;
  Spool spool(folder.path(), {.waiting_bytes = 1000});
  const std::string message(250, 'x');
  EXPECT_TRUE(spool.put(kType, "1", message, true));
  EXPECT_TRUE(spool.put(kType, "2", message, true));
  EXPECT_FALSE(spool.put(kType, "3", message, true));
  EXPECT_TRUE(spool.put(kType, "3", message));
  EXPECT_TRUE(spool.put(kType, "4", message));
  EXPECT_FALSE(spool.put(kType, "5", message));
  EXPECT_TRUE(spool.put(kType, "4", message)) << "a replacement needs no more room";
}

TEST(Address, NeverShowsThePassword) {
  for (const char* url : {"postgresql://me:s3cret@db:5433/quakes", "host=db password=s3cret",
                          "postgres://db/quakes?password=s3cret"}) {
    const Address address = Address::parse(url);
    EXPECT_EQ(address.keywords.at("password"), "s3cret");
    EXPECT_TRUE(address.name.starts_with("postgresql://db"));
    EXPECT_EQ(address.name.find("s3cret"), std::string::npos);
  }
  for (const char* url : {"postgresql://me:p@s3cret@db/quakes", "postgresql://me:s3cret/x@db/q",
                          "postgresql://me:s3cret%zz@db/q", "mysql://me:s3cret@db/q", "s3cret"}) {
    try {
      Address::parse(url);
      ADD_FAILURE() << url;
    } catch (const std::invalid_argument& error) {
      EXPECT_EQ(std::string(error.what()).find("s3cret"), std::string::npos);
    }
  }
}

TEST(Address, QuotesSurviveTheConnectionString) {
  const Address address = Address::parse("postgresql://me:a%27b%5C%20c@db/quakes");
  EXPECT_EQ(Address::parse(address.connection_string()).keywords.at("password"), "a'b\\ c");
}

TEST(ColumnText, ReplacesOnlyWhatIsNotUtf8) {
  EXPECT_EQ(column_text("é東\U0001F3E2\U0010FFFF"), "é東\U0001F3E2\U0010FFFF");
  EXPECT_EQ(column_text("caf\xE9"), "caf\uFFFD");
  EXPECT_EQ(column_text("\xC0\xAF"), "\uFFFD\uFFFD");                      // Overlong.
  EXPECT_EQ(column_text("\xED\xA0\x80"), "\uFFFD\uFFFD\uFFFD");            // A surrogate.
  EXPECT_EQ(column_text("\xF4\x90\x80\x80"), "\uFFFD\uFFFD\uFFFD\uFFFD");  // Past the last plane.
}

}  // namespace
}  // namespace plumbline::db
