#include "server/data_folder/data_folder.h"

#include <unistd.h>

#include "base/version_mark.h"
#include "db/cluster/cluster.h"
#include "ingest/archive/archive.h"
#include "server/data_folder/backup.h"
#include "server/data_folder/manifest.h"
#include "tests/db/store_checks.h"
#include "tests/support/disk_faults.h"

namespace plumbline::server {
namespace {

namespace fs = std::filesystem;
using db::contains;
using db::error_of;
using db::kNoon;
using tests::ScratchFolder;

std::string refusal(const fs::path& path) {
  return error_of<std::runtime_error>([&] { const DataFolder folder(path); });
}

TEST(DataFolder, HasOneServerAtATimeWhateverChildrenOutliveIt) {
  const ScratchFolder scratch;
  const fs::path path = scratch.path() / "new/data";
  std::optional<DataFolder> first(path);
  const tests::Process child({"sleep", "300"});
  EXPECT_PRED2(contains, refusal(path),
               "in use by another Plumbline (process " + std::to_string(getpid()) + ")");
  EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
  first.reset();
  EXPECT_TRUE(tests::eventually([&] { return refusal(path) == "nothing was thrown"; }));
}

TEST(DataFolder, RefusesWhatItCannotSafelyUse) {
  const ScratchFolder scratch;
  scratch.write("newer/format", with_version_mark("plumbline-data-folder", 5));
  EXPECT_PRED2(contains, refusal(scratch.path() / "newer"), "newer Plumbline (format 5");
  scratch.write("backup/format", "plumbline-backup 1\n");
  EXPECT_PRED2(contains, refusal(scratch.path() / "backup"), "not a Plumbline data folder");
  scratch.write("half/restoring", "");
  EXPECT_PRED2(contains, refusal(scratch.path() / "half"), "has not finished");
  EXPECT_PRED2(contains, refusal(scratch.write("file", "")), "as the data folder");
}

TEST(DataFolder, OfTheFirstVersionIsMigratedAndADamagedMarkIsReportedAndMended) {
  const ScratchFolder scratch;
  scratch.write("alerts/alerts.log", "");
  const fs::path mark = scratch.write("format", "plumbline-data-folder 1\n");
  {
    const tests::FullDisk full;
    const DataFolder opens_all_the_same(scratch.path());
  }
  EXPECT_EQ(DataFolder(scratch.path()).damage(), std::nullopt);
  const std::string whole = tests::read_file(mark);
  EXPECT_TRUE(whole.starts_with("plumbline-data-folder 4 "));
  for (std::size_t byte = 0; byte <= whole.size(); ++byte) {
    fs::remove(mark);
    if (byte < whole.size()) scratch.write("format", tests::flipped(whole, 8 * byte));
    EXPECT_TRUE(DataFolder(scratch.path()).damage()) << byte;
    EXPECT_EQ(tests::read_file(mark), whole);
  }
}

class Backup : public testing::Test {
 protected:
  static db::StoreSettings settings(const fs::path& data_dir, const std::string& url = "") {
    return {.data_dir = data_dir, .url = url, .patience = std::chrono::seconds(100)};
  }

  // It covers ten seconds, from `start_s` after noon.
  static v1::Event event(const std::string& id, int start_s) {
    v1::Event event = db::make_event(id, "hotel", kNoon + start_s);
    event.mutable_start_time()->set_seconds(kNoon + start_s);
    event.mutable_end_time()->set_seconds(kNoon + start_s + 10);
    return event;
  }

  static ingest::SampleBlock samples(int start_s, int duration_s) {
    ingest::SampleBlock block{"L3", (kNoon + start_s) * kSecondNs, 100};
    for (int i = 0; i < 100 * duration_s; ++i) block.values.push_back(0.001 * (100 * start_s + i));
    return block;
  }

  static std::vector<ingest::SampleBlock> archived(const fs::path& data_dir) {
    return ingest::read_archive(DataLayout{data_dir}.archive(), "hotel",
                                {kNoon * kSecondNs, (kNoon + 1000) * kSecondNs});
  }

  std::string restore_error(const BackupPlaces& places) {
    return error_of<std::exception>([&] { restore(places); });
  }

  void is_taken_beside_a_running_server_and_restored_into_an_existing_one() {
    const DataFolder folder(data);
    db::Store store(settings(data));
    ingest::Archive archive(folder.archive());
    archive.append("hotel", {samples(0, 100)}, [](const auto&) {});
    archive.flush();
    store.put_event(event("stored", 20));
    store.put_event(event("pruned", 500));
    scratch.write("data/alerts/alerts.log", "alerts");
    ASSERT_TRUE(db::catches_up(store));

    const v1::BackupSummary summary = back_up({scratch.path() / "live/", data});
    EXPECT_EQ(summary.event_count(), 2U);
    ASSERT_EQ(summary.events_without_waveforms_size(), 1);
    EXPECT_EQ(summary.events_without_waveforms(0), "pruned");
    EXPECT_TRUE(db::Cluster(data).running());
    EXPECT_PRED2(contains, restore_error({live, data}), "overwrites nothing");

    const fs::path second = scratch.path() / "second";
    EXPECT_PRED2(contains, restore_error({live, second, tests::database_url(data)}),
                 "already holds");
    EXPECT_TRUE(fs::is_empty(second));
    tests::psql(tests::database_url(data), "CREATE DATABASE other");
    const std::string url = tests::database_url(data, "other");
    restore({live, second, url});
    EXPECT_EQ(db::Store(settings(second, url)).list_events({}).events_size(), 2);
    EXPECT_EQ(
        tests::psql(url, "SET ROLE plumbline_reader; SELECT count(*) FROM plumbline_views.events"),
        "2");
    EXPECT_EQ(archived(second), std::vector{samples(20, 10)});
  }

  void of_a_stopped_server_holds_what_still_waited_in_the_spool() {
    db::Store(settings(data, "host=" + scratch.path().string())).put_event(event("spooled", 50));
    const fs::path stopped = scratch.path() / "stopped";
    EXPECT_EQ(back_up({stopped, data}).event_count(), 3U);
    EXPECT_FALSE(db::Cluster(data).running());

    const fs::path third = scratch.path() / "third";
    EXPECT_EQ(restore({stopped, third}).event_count(), 3U);
    const DataFolder folder(third);
    const db::Store store(settings(third));
    const v1::ListEventsResponse listed = store.list_events({});
    ASSERT_EQ(listed.events_size(), 3);
    EXPECT_EQ(listed.events(1).SerializeAsString(), event("spooled", 50).SerializeAsString());
    EXPECT_EQ(listed.events(2).SerializeAsString(), event("stored", 20).SerializeAsString());
    EXPECT_EQ(archived(third), (std::vector{samples(20, 10), samples(50, 10)}));
    EXPECT_EQ(tests::read_file(folder.alerts() / "alerts.log"), "alerts");
  }

  void overwrites_nothing_and_is_checked_before_use() {
    EXPECT_THROW(back_up({live, data}), std::invalid_argument);
    EXPECT_THROW(back_up({data / "inside", data}), std::invalid_argument);
    const fs::path fresh = scratch.path() / "fresh";
    EXPECT_THROW(back_up({fresh, scratch.path()}), std::invalid_argument);
    EXPECT_THROW(back_up({fresh, data, "host=" + scratch.path().string()}), db::Unavailable);
    for (const auto& entry : fs::directory_iterator(scratch.path())) {
      EXPECT_FALSE(contains(entry.path().filename(), "fresh"));
    }
    EXPECT_EQ(tests::run({"env", "-C", live, "sha256sum", "--check", "SHA256SUMS"}).exit_code, 0);

    EXPECT_PRED2(contains, restore_error({data, fresh}), "not a folder that `plumbline backup`");
    scratch.write("live/database.migrations", "9999_future 7.1.0\n");
    EXPECT_PRED2(contains, restore_error({live, fresh}), "database.migrations has changed");
    fs::remove(live / "SHA256SUMS");
    write_manifest(live);
    EXPECT_PRED2(contains, restore_error({live, fresh}), "newer Plumbline, 7.1.0");
    fs::remove(live / "database.dump");
    EXPECT_PRED2(contains, restore_error({live, fresh}), "database.dump is missing");
    EXPECT_TRUE(fs::is_empty(fresh));
  }

  ScratchFolder scratch;
  fs::path data = scratch.path() / "data";
  fs::path live = scratch.path() / "live";
};

// One test, since making a cluster takes seconds.
TEST_F(Backup, BringsBackResultsWaveformsAndState) {
  is_taken_beside_a_running_server_and_restored_into_an_existing_one();
  of_a_stopped_server_holds_what_still_waited_in_the_spool();
  overwrites_nothing_and_is_checked_before_use();
}

}  // namespace
}  // namespace plumbline::server
