#include <gmock/gmock.h>
#include <sys/resource.h>

#include <csignal>

#include "tests/e2e/troubles/site.h"
#include "tests/support/disk_faults.h"

namespace plumbline::tests {
namespace {

namespace fs = std::filesystem;

// With no database, the data folder's files are all that a restart has.
const SiteOptions kWithoutDatabase = {.has_database = false};

// The files in one folder of the data folder whose names hold `part`, the largest first.
std::vector<fs::path> files_in(const Site& site, const std::string& folder, std::string_view part) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::directory_iterator(site.server.data_dir() / folder)) {
    const bool matches = entry.path().filename().string().find(part) != std::string::npos;
    if (matches && entry.is_regular_file() && entry.file_size() > 0) files.push_back(entry.path());
  }
  if (files.empty()) throw std::runtime_error(folder + " has no file like " + std::string(part));
  std::ranges::sort(files, std::greater(), [](const auto& file) { return fs::file_size(file); });
  return files;
}

std::vector<fs::path> state_files(const Site& site) {
  return files_in(site, "buildings", "hotel.");
}

void flip_a_bit(const fs::path& file, std::size_t at) {
  overwrite(file, at, std::string(1, static_cast<char>(read_file(file).at(at) ^ 2)));
}

// A copy of a stopped server's data folder, so that each damage meets the same files.
class Snapshot {
 public:
  explicit Snapshot(const Site& site) : data_dir_(site.server.data_dir()) {
    fs::copy(data_dir_, copy_.path(), fs::copy_options::recursive);
  }

  void restore() const {
    fs::remove_all(data_dir_);
    fs::copy(copy_.path(), data_dir_, fs::copy_options::recursive);
  }

 private:
  fs::path data_dir_;
  ScratchFolder copy_;
};

bool reports_lost_state(const Site& site) {
  return eventually([&] { return site.was_raised(v1::ALERT_KIND_SYSTEM, "hotel-checkpoint"); });
}

struct Damage : Case {
  void (*apply)(const fs::path& file);
};

class OneDamagedStateFile : public testing::TestWithParam<Damage> {};
INSTANTIATE_TEST_SUITE_P(
    Troubles, OneDamagedStateFile,
    testing::Values(
        Damage{"Flipped", [](const fs::path& file) { flip_a_bit(file, fs::file_size(file) / 2); }},
        Damage{"Cut", [](const fs::path& file) { fs::resize_file(file, fs::file_size(file) / 2); }},
        Damage{"CutAtItsHead", [](const fs::path& file) { fs::resize_file(file, 2); }},
        Damage{"Deleted", [](const fs::path& file) { fs::remove(file); }}),
    kByName);

TEST_P(OneDamagedStateFile, KeepsTheVerdictAndRaisesAnAlert) {
  Site site(kWithoutDatabase);
  site.shake();
  site.stop(SIGTERM);
  const Snapshot sound(site);
  for (const fs::path& file : state_files(site)) {
    SCOPED_TRACE(file);
    sound.restore();
    GetParam().apply(file);
    site.server.start();
    EXPECT_TRUE(reports_lost_state(site));
    EXPECT_EQ(site.verdict(), v1::VERDICT_CRITICAL);
    site.stop(SIGKILL);
  }
}

TEST(DamagedFiles, WithEveryStateFileDeletedTheBuildingIsNotNormal) {
  Site site;
  site.shake();
  site.stop(SIGTERM);
  for (const fs::path& file : state_files(site)) fs::remove(file);
  site.server.start();
  site.stream_for(3);
  EXPECT_NE(site.verdict(), v1::VERDICT_NORMAL);
  EXPECT_TRUE(reports_lost_state(site));
}

TEST(DamagedFiles, AnEarthquakeOnAFullDiskStillCountsAfterARestart) {
  Site site;
  site.set_present(kEventOverS);
  site.send(kOnsetS - 20, kOnsetS - 10);
  const rlimit no_room = {0, RLIM_INFINITY};
  ASSERT_EQ(prlimit(site.server.id(), RLIMIT_FSIZE, &no_room, nullptr), 0);
  site.send(kOnsetS - 10, kEventOverS);
  ASSERT_EQ(final_events(site.server).at(0).assessment().verdict(), v1::VERDICT_CRITICAL);
  site.stop(SIGTERM);
  site.server.start();
  site.stream_for(3);
  EXPECT_TRUE(site.stream_until([&] { return site.verdict() == v1::VERDICT_CRITICAL; }))
      << site.state().verdict_reason();
}

TEST(DamagedFiles, AKillInMidEventAndAFlippedBitInTheJournalLoseNoSample) {
  constexpr int kFromS = kOnsetS - 20;
  constexpr int kKilledS = kOnsetS + 11;
  Site site;
  site.set_present(kKilledS);
  site.send(kFromS, kKilledS);
  site.stop(SIGKILL);
  const fs::path journal = files_in(site, "archive/@journal", ".log").front();
  flip_a_bit(journal, fs::file_size(journal) / 4);
  site.server.start();
  site.stream_for(3);
  EXPECT_NE(site.verdict(), v1::VERDICT_NORMAL);
  EXPECT_TRUE(eventually([&] {
    return std::ranges::any_of(alerts_of(site.server, v1::ALERT_KIND_SYSTEM),
                               [](const auto& alert) { return alert.id() != "system-database"; });
  }));
  EXPECT_EQ(site.send(kFromS, kKilledS), (kKilledS - kFromS) * kSamplesPerSecond)
      << "the archive holds every sample that was acknowledged";
}

struct StoredFile : Case {
  const char* folder;
  const char* name_part;
  int stop_signal = SIGTERM;
};

class AFlippedBitAtTheHead : public testing::TestWithParam<StoredFile> {};
INSTANTIATE_TEST_SUITE_P(
    Troubles, AFlippedBitAtTheHead,
    testing::Values(StoredFile{"OfTheState", "buildings", "hotel."},
                    StoredFile{"OfTheAlertLog", "alerts", "alerts.log"},
                    // An orderly stop leaves no journal.
                    StoredFile{"OfAJournal", "archive/@journal", ".log", SIGKILL},
                    StoredFile{"OfTheFormatMark", ".", "format"},
                    StoredFile{"OfTheArchivesFormatMark", "archive", "@format"},
                    StoredFile{"OfASpoolFile", "spool", ".spool"}),
    kByName);

TEST_P(AFlippedBitAtTheHead, NeitherStopsTheServerNorChangesTheVerdict) {
  constexpr std::uintmax_t kHeadBytes = 16;
  Site site(kWithoutDatabase);
  site.shake();
  site.stop(GetParam().stop_signal);
  const Snapshot sound(site);
  const fs::path file = files_in(site, GetParam().folder, GetParam().name_part).front();
  const std::size_t head_bytes = std::min(kHeadBytes, fs::file_size(file));
  for (std::size_t at = 0; at < head_bytes; ++at) {
    SCOPED_TRACE(file.string() + " at byte " + std::to_string(at));
    sound.restore();
    flip_a_bit(file, at);
    ASSERT_NO_THROW(site.server.start());
    ASSERT_TRUE(site.comes_to(v1::VERDICT_CRITICAL)) << site.state().verdict_reason();
    site.stop(SIGKILL);
  }
}

}  // namespace
}  // namespace plumbline::tests
