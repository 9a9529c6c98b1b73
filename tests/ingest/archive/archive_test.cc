#include "ingest/archive/archive.h"

#include <gmock/gmock.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <future>
#include <numeric>
#include <random>
#include <set>
#include <thread>

#include "base/durable_file.h"
#include "base/version_mark.h"
#include "ingest/archive/batch.h"
#include "ingest/miniseed/decode.h"
#include "tests/support/disk_faults.h"
#include "tests/support/process.h"
#include "tests/support/sample_blocks.h"

namespace plumbline::ingest {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Optional;
using tests::counts;
using tests::FullDisk;
using tests::kNewYear2026Ns;
using tests::overwrite;
using Blocks = std::vector<SampleBlock>;
using Failure = std::optional<std::string>;

constexpr TimeWindow kAlways{std::numeric_limits<TimeNs>::min(),
                             std::numeric_limits<TimeNs>::max()};
constexpr std::int64_t kDay = 8'640'000;  // Samples.
const std::string kChannel = "CE.24386.01.HNE";
const std::string kDayFile = "hotel/2026/CE/24386/HNE.D/CE.24386.01.HNE.D.2026.001";

TimeNs time_of(std::int64_t sample) {
  return counts("", sample, 0).start_ns;
}

Failure append_and_wait(Archive& archive, Blocks blocks) {
  const auto answer = std::make_shared<std::promise<Failure>>();
  std::future<Failure> answered = answer->get_future();
  archive.append("hotel", std::move(blocks),
                 [answer](const Failure& failure) { answer->set_value(failure); });
  return answered.get();
}

std::size_t samples_in(const Blocks& blocks) {
  std::size_t total = 0;
  for (const SampleBlock& block : blocks) total += block.values.size();
  return total;
}

std::size_t samples_in_file(const fs::path& path) {
  const std::string bytes = tests::read_file(path);
  std::size_t total = 0;
  for (std::size_t at = 0; at < bytes.size(); at += 512) {
    const MiniseedRecord record = decode_miniseed(std::string_view(bytes).substr(at));
    EXPECT_EQ(record.outcome, DecodeOutcome::kDone) << at;
    total += record.sample_count;
  }
  return total;
}

class ArchiveTest : public testing::Test {
 protected:
  Archive& reopen(const ArchiveOptions& options = {}) {
    archive_.reset();
    return archive_.emplace(folder_, options);
  }
  Blocks append(Blocks blocks) { return archive_->append("hotel", std::move(blocks), {}); }
  Blocks everything() { return archive_->read("hotel", kAlways); }

  tests::ScratchFolder scratch_;
  fs::path folder_ = scratch_.path() / "archive";
  std::optional<Archive> archive_{folder_};
};

TEST_F(ArchiveTest, ReadsBackWhatAppendReturnedFromMemoryFilesAndAfterARestart) {
  const Blocks held = append({{"a", kNewYear2026Ns + 1499, 1 / 0.003, {0.1, -0.2, 1e-300}},
                              {"b", -5 * kSecondNs, 99.9971234567, {0.5, 3e9}, {.clipped = true}},
                              counts(kChannel, -500, 1000)});
  ASSERT_EQ(held.size(), 3);
  EXPECT_EQ(held[0].start_ns, kNewYear2026Ns + 1000);
  const auto same = ElementsAre(held[2], held[0], held[1]);
  EXPECT_THAT(everything(), same);
  archive_->flush();
  EXPECT_THAT(everything(), same);
  EXPECT_EQ(samples_in_file(folder_ / kDayFile), 500);
  EXPECT_THAT(reopen().read("hotel", kAlways), same);
  EXPECT_EQ(archive_->end_ns("hotel"), time_of(500));
  EXPECT_EQ(archive_->end_ns("school"), std::nullopt);
}

TEST_F(ArchiveTest, OnlyWhatIsNewIsTakenAlsoAfterARestartAndWithJitter) {
  append({counts(kChannel, 100, 100), counts(kChannel, 300, 100)});
  reopen();
  SampleBlock jittered = counts(kChannel, 100, 100);
  jittered.start_ns -= 3'000'000;
  EXPECT_THAT(append({jittered}), IsEmpty());
  EXPECT_THAT(append({counts(kChannel, 0, 500)}),
              ElementsAre(counts(kChannel, 0, 100), counts(kChannel, 200, 100),
                          counts(kChannel, 400, 100)));
  EXPECT_THAT(reopen().read("hotel", kAlways), ElementsAre(counts(kChannel, 0, 500)));
  EXPECT_EQ(samples_in_file(folder_ / kDayFile), 500);
}

TEST_F(ArchiveTest, BlocksInAnyOrderAgreeWithASetOfSamples) {
  std::mt19937 random(1);
  std::set<std::int64_t> held;
  const auto anywhere = [&] { return static_cast<std::int64_t>(random() % 60'000) - 30'000; };
  for (int round = 0; round < 200; ++round) {
    const std::int64_t first = anywhere();
    const int count = 1 + static_cast<int>(random() % 900);
    const std::size_t before = held.size();
    for (int i = 0; i < count; ++i) held.insert(first + i);
    ASSERT_EQ(samples_in(append({counts("L3", first, count)})), held.size() - before) << round;
    if (round % 20 == 5) archive_->flush();
    if (round % 50 == 40) reopen();

    const std::int64_t from = anywhere();
    const Blocks found = archive_->read("hotel", {time_of(from), time_of(from + 3000)});
    Blocks expected;
    for (auto sample = held.lower_bound(from); sample != held.end() && *sample < from + 3000;) {
      const std::int64_t start = *sample;
      int run = 0;
      for (; sample != held.end() && *sample == start + run && *sample < from + 3000; ++sample)
        ++run;
      expected.push_back(counts("L3", start, run));
    }
    ASSERT_EQ(found, expected) << round;
  }
}

TEST_F(ArchiveTest, CallbacksComeInOrderAndABadBlockTakesNothing) {
  std::vector<int> order;
  for (int i = 0; i < 200; ++i) {
    archive_->append("hotel", {counts("L3", i / 2 * 10, 10)}, [&order, i](const Failure& failure) {
      if (!failure) order.push_back(i);
    });
  }
  EXPECT_THROW(append({counts("L4", 0, 5), {"L5", 0, 100, {std::nan("")}}}), std::invalid_argument);
  reopen();
  std::vector<int> expected(200);
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(order, expected);
  EXPECT_THAT(everything(), ElementsAre(counts("L3", 0, 1000)));
}

TEST_F(ArchiveTest, AnyTextNamesABuildingOrAChannelAndStaysInTheFolder) {
  const std::vector<std::string> names = {"..",
                                          "../up",
                                          "/abs",
                                          ".",
                                          "",
                                          "@journal",
                                          "a b\nc%41",
                                          "L3",
                                          "l3",
                                          "屋上",
                                          "XX.L3.PL.HN1",
                                          std::string(400, 'x'),
                                          std::string(401, 'x'),
                                          std::string("nul\0", 4),
                                          "../../..HNE"};
  for (const std::string& name : names) {
    archive_->append(name, {counts(name, 0, 10)}, {});
    append({counts(name, 0, 10)});
  }
  reopen();
  Blocks expected;
  for (const std::string& name : names) {
    EXPECT_THAT(archive_->read(name, kAlways), ElementsAre(counts(name, 0, 10)));
    EXPECT_THAT(append({counts(name, 0, 20)}), ElementsAre(counts(name, 10, 10)));
    expected.push_back(counts(name, 0, 20));
  }
  EXPECT_THAT(reopen().read("hotel", kAlways), testing::UnorderedElementsAreArray(expected));
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch_.path()), {}), 1);
}

TEST_F(ArchiveTest, Mseed2sacReadsTheSameSamples) {
  SampleBlock fractions = counts("L3", 0, 5000);
  for (double& value : fractions.values) value /= 8;
  for (int first = 0; first < 5000; first += 1000) {
    append(
        {counts(kChannel, first, 1000), slice(fractions, time_of(first), time_of(first + 1000))});
    archive_->flush();
  }
  for (const auto& [file, block] :
       {std::pair{kDayFile, counts(kChannel, 0, 5000)},
        {"hotel/2026/XX/L3/HN1.D/XX.L3.PL.HN1.D.2026.001", fractions}}) {
    const tests::ScratchFolder out;
    const auto done = tests::run({"env", "-C", out.path(), "mseed2sac", "-f", "3", folder_ / file});
    ASSERT_EQ(done.exit_code, 0) << done.err;
    const std::vector<fs::path> made(fs::directory_iterator(out.path()), {});
    ASSERT_EQ(made.size(), 1) << "one unbroken trace";
    EXPECT_THAT(made[0].filename(), HasSubstr("2026.001.000000"));
    const std::string sac = tests::read_file(made[0]);
    EXPECT_EQ(load_number<float>(sac.data()), 0.01F);
    std::vector<double> values;
    for (std::size_t at = 632; at < sac.size(); at += 4)
      values.push_back(load_number<float>(&sac[at]));
    EXPECT_EQ(values, block.values);
  }
}

// Appends without end from sample `from`, and writes the count acknowledged to `pipe`.
[[noreturn]] void append_until_killed(const fs::path& folder, std::int64_t from, int pipe) {
  Archive archive(folder, {.memory_bytes = 256 << 10, .filing_interval_s = 0.002});
  for (std::int64_t end = from + 50;; end += 50) {
    if (append_and_wait(archive, {counts(kChannel, end - 50, 50), counts("L3", end - 50, 50)}) ||
        ::write(pipe, &end, sizeof end) < 0) {
      ::_exit(1);
    }
  }
}

TEST_F(ArchiveTest, KillingItAtAnyMomentLosesAndDoublesNothingAcknowledged) {
  archive_.reset();
  std::mt19937 random(2);
  std::int64_t acknowledged = 0;
  for (int round = 0; round < 25; ++round) {
    int pipe[2];
    ASSERT_EQ(::pipe(pipe), 0);
    const pid_t child = ::fork();
    ASSERT_GE(child, 0);  // kill(-1) would reach every process.
    if (child == 0)
      append_until_killed(folder_, std::max<std::int64_t>(0, acknowledged - 75), pipe[1]);
    ::close(pipe[1]);
    std::int64_t end = 0;
    for (auto left = random() % 20; left > 0; --left)
      ASSERT_GT(::read(pipe[0], &end, sizeof end), 0);
    std::this_thread::sleep_for(std::chrono::microseconds(random() % 3000));  // Varies the moment.
    ::kill(child, SIGKILL);
    ::waitpid(child, nullptr, 0);
    while (::read(pipe[0], &end, sizeof end) > 0) continue;
    ::close(pipe[0]);
    acknowledged = std::max(acknowledged, end);
    if (acknowledged == 0) continue;
    const auto count = static_cast<int>(acknowledged);
    ASSERT_THAT(read_archive(folder_, "hotel", {time_of(0), time_of(count)}),
                ElementsAre(counts(kChannel, 0, count), counts("L3", 0, count)))
        << round;
  }
  reopen().flush();
  EXPECT_GE(everything().at(0).values.size(), acknowledged);
  EXPECT_EQ(samples_in_file(folder_ / kDayFile), everything().at(0).values.size());
}

TEST_F(ArchiveTest, ATornEndIsMendedAndItsSamplesAreTakenAgain) {
  for (const int zeros : {0, 2048}) {
    append({counts(kChannel, 0, 2000)});
    archive_.reset();
    const fs::path file = folder_ / kDayFile;
    const std::size_t size = fs::file_size(file);
    fs::resize_file(file, zeros ? size - 512 : size - 100);
    fs::resize_file(file, fs::file_size(file) + zeros);
    reopen();
    EXPECT_EQ(fs::file_size(file), size - 512);
    const auto kept = static_cast<int>(samples_in_file(file));
    EXPECT_THAT(append({counts(kChannel, 0, 2000)}),
                ElementsAre(counts(kChannel, kept, 2000 - kept)));
    EXPECT_THAT(reopen().read("hotel", kAlways), ElementsAre(counts(kChannel, 0, 2000)));
  }
}

TEST_F(ArchiveTest, ADamagedRecordCostsOnlyItsOwnSamples) {
  append({counts(kChannel, 0, 2000)});
  archive_->flush();
  const std::string good = tests::read_file(folder_ / kDayFile);
  for (std::size_t at = 0; at < good.size(); at += 512) {
    overwrite(folder_ / kDayFile, 0, good);
    overwrite(folder_ / kDayFile, at, std::string(512, '#'));
    EXPECT_EQ(samples_in(everything()), 2000 - decode_miniseed(good.substr(at)).sample_count) << at;
  }
}

TEST_F(ArchiveTest, AFullDiskIsReportedNeverAcknowledgedAndRecoveredFrom) {
  ASSERT_EQ(append_and_wait(*archive_, {counts(kChannel, 0, 100)}), std::nullopt);
  std::optional<FullDisk> full(std::in_place);
  const Failure first = append_and_wait(*archive_, {counts(kChannel, 100, 100)});
  const Failure repeat = append_and_wait(*archive_, {counts(kChannel, 100, 100)});
  const Failure reported = archive_->failure();
  const Blocks meanwhile = everything();
  full.reset();
  EXPECT_THAT(first, Optional(HasSubstr("cannot write " + folder_.string())));
  EXPECT_TRUE(repeat);
  EXPECT_TRUE(reported);
  EXPECT_THAT(meanwhile, ElementsAre(counts(kChannel, 0, 200)));
  ASSERT_TRUE(tests::eventually([&] { return !archive_->failure(); }));
  EXPECT_THAT(read_archive(folder_, "hotel", kAlways), ElementsAre(counts(kChannel, 0, 200)));
}

TEST_F(ArchiveTest, OnAFullDiskMemoryKeepsTheNewestAndTheRestMayBeSentAgain) {
  constexpr std::size_t kMemoryBytes = 64 << 10;
  constexpr int kSamples = 60'000;  // About two bytes each.
  archive_.reset();
  // It starts on the full disk too, with the empty log that an earlier try left.
  fs::remove_all(folder_);
  fs::create_directories(folder_ / "@journal");
  scratch_.write("archive/@journal/1.log", "");
  std::optional<FullDisk> full(std::in_place);
  reopen({.memory_bytes = kMemoryBytes});
  int acknowledged = 0;
  for (int first = 0; first < kSamples; first += 6000) {
    acknowledged += !append_and_wait(*archive_, {counts(kChannel, first, 6000)});
  }
  const Blocks held = everything();
  full.reset();
  EXPECT_EQ(acknowledged, 0);
  ASSERT_EQ(held.size(), 1);
  EXPECT_LT(held[0].values.size(), kMemoryBytes / 2);
  EXPECT_EQ(held[0].end_ns(), time_of(kSamples));
  ASSERT_TRUE(tests::eventually([&] { return !archive_->failure(); }));
  for (int first = 0; first < kSamples; first += 6000) {
    ASSERT_EQ(append_and_wait(*archive_, {counts(kChannel, first, 6000)}), std::nullopt);
  }
  EXPECT_THAT(reopen().read("hotel", kAlways), ElementsAre(counts(kChannel, 0, kSamples)));
}

TEST_F(ArchiveTest, FilingThatFailsHalfWayIsFinishedLaterWithoutDoubling) {
  ASSERT_EQ(append_and_wait(*archive_, {counts(kChannel, 0, 100), counts("L3", 0, 9000)}),
            std::nullopt);
  {
    const FullDisk full(4000);
    EXPECT_THROW(archive_->flush(), std::runtime_error);
    EXPECT_TRUE(archive_->failure());
  }
  ASSERT_TRUE(tests::eventually([&] { return !archive_->failure(); }));
  EXPECT_EQ(samples_in_file(folder_ / kDayFile), 100);
  EXPECT_THAT(everything(), ElementsAre(counts(kChannel, 0, 100), counts("L3", 0, 9000)));
}

TEST_F(ArchiveTest, AStalledDiskRefusesSamplesButStillPassesThemOn) {
  reopen({.memory_bytes = 16 << 10});
  std::promise<void> release;
  archive_->append("hotel", {},
                   [held = release.get_future().share()](const Failure&) { held.wait(); });
  std::atomic<int> refused = 0;
  std::size_t passed_on = 0;
  for (int first = 0; first < 100'000; first += 1000) {
    passed_on +=
        samples_in(archive_->append("hotel", {counts("L3", first, 1000)},
                                    [&](const Failure& why) { refused += why.has_value(); }));
  }
  EXPECT_THAT(archive_->failure(), Optional(HasSubstr("not keeping up")));
  release.set_value();
  reopen();
  EXPECT_EQ(passed_on, 100'000);
  EXPECT_GT(refused, 50);
  EXPECT_EQ(samples_in(everything()), (100 - refused) * 1000);
}

TEST_F(ArchiveTest, PruningRemovesOldDaysButSparesEvents) {
  for (int day = 0; day < 3; ++day) append({counts(kChannel, day * kDay, 20'000)});
  const std::vector<TimeWindow> spared = {{time_of(9000), time_of(10'000)},
                                          {time_of(1000), time_of(2000)},
                                          {time_of(1500), time_of(2500)}};
  for (int round = 0; round < 2; ++round) {
    archive_->prune("hotel", time_of(2 * kDay + 5000), spared);
    EXPECT_THAT(archive_->read("hotel", spared[0]), ElementsAre(counts(kChannel, 9000, 1000)));
    EXPECT_THAT(archive_->read("hotel", {time_of(1000), time_of(2500)}),
                ElementsAre(counts(kChannel, 1000, 1500)));
    EXPECT_LT(samples_in_file(folder_ / kDayFile), 2500 + 4 * 250);  // A record at each edge.
    EXPECT_THAT(archive_->read("hotel", {time_of(kDay), kAlways.to_ns}),
                ElementsAre(counts(kChannel, 2 * kDay, 20'000)));
    EXPECT_THAT(append({counts(kChannel, 9000, 1000)}), IsEmpty());
    EXPECT_EQ(samples_in(append({counts(kChannel, kDay, 10)})), 10);
    reopen();
  }
}

TEST_F(ArchiveTest, ReadersMissNothingWhileManyBuildingsAreWrittenAndFiled) {
  reopen({.filing_interval_s = 0.001});
  std::vector<std::jthread> threads;
  for (const char* building : {"a", "b", "c"}) {
    threads.emplace_back([&, building] {
      for (int end = 40; end <= 8000; end += 40) {
        archive_->append(building, {counts("L3", end - 40, 40)}, {});
        ASSERT_THAT(archive_->read(building, kAlways), ElementsAre(counts("L3", 0, end)));
      }
    });
  }
}

TEST_F(ArchiveTest, WithoutThreadsNothingIsWrittenUntilTheOwnerSaysSo) {
  reopen({.memory_bytes = 16 << 10, .threads = false});
  int acknowledged = 0;
  const auto count = [&](const Failure& failure) { acknowledged += !failure; };
  archive_->append("hotel", {counts(kChannel, 0, 1000)}, count);
  archive_->file_journal();
  EXPECT_THAT(read_archive(folder_, "hotel", kAlways), IsEmpty());
  archive_->write_journal();
  EXPECT_EQ(acknowledged, 1);
  EXPECT_FALSE(fs::exists(folder_ / kDayFile));
  archive_->file_journal();
  EXPECT_EQ(samples_in_file(folder_ / kDayFile), 1000);
  for (int first = 1000; first < 30'000; first += 1000) {  // Far more than the memory holds.
    archive_->append("hotel", {counts(kChannel, first, 1000)}, count);
    archive_->write_journal();
  }
  archive_->append("hotel", {counts(kChannel, kDay, 10)}, count);
  archive_->prune("hotel", time_of(kDay), {});
  archive_->append("hotel", {counts(kChannel, kDay + 10, 10)}, count);
  EXPECT_THAT(reopen().read("hotel", kAlways), ElementsAre(counts(kChannel, kDay, 20)));
  EXPECT_EQ(acknowledged, 32);
}

TEST_F(ArchiveTest, MayHoldOnlyWhatOverlapsAndForgetsNoStretch) {
  for (int first = 0; first < 60'000; first += 20) append({counts("L3", first, 10)});
  for (int first = 0; first < 60'000; first += 20) {
    ASSERT_TRUE(archive_->may_hold("hotel", counts("L3", first + 9, 1))) << first;
  }
  EXPECT_EQ(archive_->coverage("hotel").at("L3").windows().front().from_ns, time_of(0));
  SampleBlock next = counts("L3", 59'990, 10);
  next.start_ns -= 4'000'000;
  EXPECT_FALSE(archive_->may_hold("hotel", next));
  EXPECT_FALSE(archive_->may_hold("hotel", counts("L3", -10, 10)));
  EXPECT_FALSE(archive_->may_hold("school", counts("L3", 0, 10)));
  EXPECT_THAT(archive_->coverage("school"), IsEmpty());
  EXPECT_EQ(samples_in(append({counts("L3", 10, 10)})), 10) << "a closed gap is still filled";
}

TEST_F(ArchiveTest, CoverageHasAllThatPruningLeft) {
  append({counts(kChannel, 0, 5000)});
  archive_->prune("hotel", time_of(kDay), std::vector<TimeWindow>{{time_of(2000), time_of(2001)}});
  const TimeWindow left = window_of(everything().at(0));
  const std::vector<TimeWindow> claimed = archive_->coverage("hotel").at(kChannel).windows();
  ASSERT_EQ(claimed.size(), 1);
  EXPECT_EQ(claimed[0].from_ns, left.from_ns);
  EXPECT_EQ(claimed[0].to_ns, left.to_ns);
}

TEST_F(ArchiveTest, KeptRepeatsRefillAnEmptiedDayFile) {
  append({counts(kChannel, 0, 1000)});
  archive_->flush();
  fs::resize_file(folder_ / kDayFile, 0);
  for (int round = 0; round < 2; ++round) {
    archive_->append("hotel", {counts(kChannel, 0, 1000)}, {}, Repeats::kKeep);
    archive_->flush();
    EXPECT_EQ(samples_in_file(folder_ / kDayFile), 1000);
  }
}

TEST_F(ArchiveTest, ListsTheBuildingsThatHaveSamples) {
  for (const char* name : {"hotel@1", "@a b"}) archive_->append(name, {counts("L3", 0, 10)}, {});
  EXPECT_THAT(everything(), IsEmpty());
  EXPECT_THAT(archive_->buildings(), ElementsAre("@a b", "hotel@1"));
  EXPECT_THAT(reopen().buildings(), ElementsAre("@a b", "hotel@1"));
  EXPECT_TRUE(fs::is_directory(folder_ / "hotel@1"));
}

TEST_F(ArchiveTest, RefusesAFolderInUseOrFromANewerVersion) {
  const auto refusal = [&](const char* cause) {
    EXPECT_THAT([&] { const Archive second(folder_); },
                testing::ThrowsMessage<std::runtime_error>(HasSubstr(cause)));
  };
  refusal("in use");
  archive_.reset();
  replace_file(folder_ / "@format", with_version_mark("plumbline archive", 3));
  refusal("plumbline archive 3");
}

TEST(Batch, RandomDamageIsRefusedOrReadWithinItsBounds) {
  std::mt19937 random(3);
  const Blocks blocks = {{"a", -1, 100, {2147483647, -2147483648.0}, {true, false, true}},
                         {"b", 2, 50, {0.5}},
                         {"c", 3, 62.5, {0.1}}};
  const std::string good = pack_batch("hotel", blocks);
  Blocks found;
  unpack_batch(good, found);
  EXPECT_EQ(found, blocks);
  int refused = 0;
  for (int round = 0; round < 2000; ++round) {
    std::string bytes = good;
    bytes[random() % bytes.size()] = static_cast<char>(random());
    found.clear();
    try {
      unpack_batch(bytes, found);
    } catch (const std::runtime_error&) {
      ++refused;
    }
    ASSERT_LE(samples_in(found), bytes.size());
  }
  EXPECT_GT(refused, 0);
}

}  // namespace
}  // namespace plumbline::ingest
