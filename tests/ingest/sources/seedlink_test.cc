#include <gmock/gmock.h>

#include <map>
#include <random>
#include <ranges>

#include "ingest/archive/coverage.h"
#include "ingest/sources/position_keeper.h"
#include "ingest/sources/seedlink_frames.h"
#include "tests/ingest/sources/receiver.h"
#include "tests/support/certificate.h"
#include "tests/support/disk_faults.h"
#include "tests/support/loopback.h"
#include "tests/support/process.h"
#include "tests/support/seedlink_packets.h"

namespace plumbline::ingest {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Pair;
using tests::counts;
using tests::one_second;
using tests::seedlink3_packet;
using tests::seedlink4_packet;
using Lines = std::vector<std::string>;
using Disk = tests::Receiver::Disk;

const std::string kVersion3 = "SeedLink v3.1 (2020.075)";
const std::string kVersion4 = "SeedLink v4.0 (Test/1) :: SLPROTO:4.0 SLPROTO:3.1 TIME";
const std::string kRingServer = "SeedLink v4.0 (RingServer/4.5.3) :: SLPROTO:4.0 SLPROTO:3.1 CAP";
const std::string kA = "CE.A..HNE";
const std::string kB = "CE.B..HNE";

class SeedLink : public testing::Test {
 protected:
  void start() { receiver_.start({.seedlink = {settings_}}, {wanted_}); }

  // Answers a handshake, with ERROR for the commands that start with one of `refused`. Returns the
  // commands between HELLO and `last`, but for those that start with one of `unlisted_`.
  Lines answer(const std::string& software, const Lines& refused = {},
               const std::string& last = "END") {
    EXPECT_EQ(peer_->line(), "HELLO");
    peer_->send(software + "\r\nA test\r\n");
    Lines commands;
    while (const auto line = peer_->line()) {
      if (*line == last) break;
      const auto names = [&](const std::string& start) { return line->starts_with(start); };
      if (std::ranges::none_of(unlisted_, names)) commands.push_back(*line);
      peer_->send(std::ranges::any_of(refused, names) ? "ERROR ARGUMENTS " + *line + "\r\n"
                                                      : "OK\r\n");
    }
    return commands;
  }

  // Drops the present link, and answers the next.
  Lines greet(const std::string& software, const Lines& refused = {},
              const std::string& last = "END") {
    peer_.reset();
    peer_ = server_.accept();
    return answer(software, refused, last);
  }

  void send(const std::string& bytes, std::size_t blocks_in_all) {
    peer_->send(bytes);
    ASSERT_TRUE(receiver_.has_blocks(blocks_in_all));
  }

  tests::LoopbackServer server_;
  SeedLinkSettings settings_{.host = "127.0.0.1",
                             .port = server_.port(),
                             .stations = {{"CE", "A"}},
                             .connect_timeout_s = 100,
                             .keepalive_s = 100,
                             .silence_timeout_s = 200,
                             .first_retry_s = 0.001,
                             .longest_retry_s = 0.01,
                             .sample_timeout_s = 400,
                             .short_break_s = 1000,
                             .catch_up_s = 100,
                             .merge_s = 0};
  Lines wanted_ = {kA, kB, "CE.A..HNZ"};
  Lines unlisted_ = {"USERAGENT", "INFO", "SELECT"};
  tests::Receiver receiver_;
  std::unique_ptr<tests::Peer> peer_;
};

TEST_F(SeedLink, SpeaksEachVersionAndChoosesByTheSlprotoWord) {
  settings_.channels = {"HNE", "01.HN?", "??.ENZ"};
  wanted_ = {kA, kB, "CE.A.01.HNZ", "CE.A.02.HNZ", "CE.A..ENZ"};
  unlisted_ = {"USERAGENT"};
  start();
  EXPECT_THAT(greet("SeedLink v4.0 (an old one)"),
              ElementsAre("INFO STREAMS", "INFO STATIONS", "STATION A CE", "SELECT ENZ.D",
                          "SELECT HNE.D", "SELECT 01HNZ.D", "DATA"));
  EXPECT_THAT(greet("SeedLink v3.3 :: SLPROTO:3.1 SLPROTO:4.0"),
              ElementsAre("SLPROTO 4.0", "INFO STREAMS", "INFO STATIONS", "STATION CE_A",
                          "SELECT _E_N_Z", "SELECT _H_N_E", "SELECT 01_H_N_Z", "DATA"));
  EXPECT_THAT(greet(kVersion4, {"SLPROTO", "SELECT HNE.D"}),
              testing::IsSupersetOf({"STATION A CE", "SELECT HNE"}));
}

TEST_F(SeedLink, Version3TakesAnyRecordSizeAndStepsOverInfoLogsAndDamage) {
  start();
  greet(kVersion3);
  std::string large = one_second(kA, 1) + std::string(3584, '\0');
  large[54] = 12;
  std::string bad_samples = one_second(kA, 9);
  bad_samples[72] ^= 1;
  std::string bad_header = one_second(kA, 9);
  bad_header[24] = 99;
  const std::string info = tests::text_record("XX.INFO..INF", "<seedlink>SL000001 END</seedlink>");
  send(seedlink3_packet(1, one_second(kA, 0)) + "SLINFO *" + info + seedlink3_packet(5, large) +
           "SLINFO  " + info + seedlink3_packet(6, bad_samples) + seedlink3_packet(7, bad_header) +
           seedlink3_packet(8, tests::text_record("CE.A..LOG", "door open")) +
           seedlink3_packet(0xAB,
                            tests::miniseed3_record("FDSN:CE_A__H_N_E", counts(kA, 200, 100))) +
           "SLINFO  " + info,
       3);
  EXPECT_THAT(join_blocks(receiver_.blocks()), ElementsAre(counts(kA, 0, 300)));
  EXPECT_THAT(receiver_.status().dropped_packets,
              ElementsAre(Pair("damaged", 2), Pair("not_samples", 1)));
  EXPECT_THAT(greet(kVersion3), Contains("DATA 0000AC 2026,01,01,00,00,02"));
}

TEST_F(SeedLink, SeveralDecodersDeliverEachBuildingsRecordsOnceAndInOrder) {
  constexpr int kBuildings = 9, kSeconds = 300;
  ChannelsByBuilding buildings;
  for (int i = 0; i < kBuildings; ++i) {
    const std::string station = "CE.S" + std::to_string(i);
    buildings.push_back({station + "..HNE", station + "..HNN", station + "..HNZ"});
  }
  settings_.stations.clear();
  receiver_.start({.seedlink = {settings_}, .decoders = 4}, buildings);
  greet(kVersion3);
  std::string bytes;
  std::map<std::string, std::vector<SampleBlock>> sent;
  unsigned sequence = 0;
  for (int second = 0; second < kSeconds; ++second) {
    for (const std::string& channel : buildings | std::views::join) {
      bytes += seedlink3_packet(++sequence, one_second(channel, second));
      sent[station_of(channel)].push_back(counts(channel, second * 100, 100));
    }
  }
  send(bytes, sequence);
  std::map<std::string, std::vector<SampleBlock>> delivered;
  for (const SampleBlock& block : receiver_.blocks()) {
    delivered[station_of(block.channel)].push_back(block);
  }
  EXPECT_TRUE(delivered == sent);
}

TEST_F(SeedLink, ARecordThatADecoderFindsDamagedIsCountedAndLeftToTheArchives) {
  settings_.sds_folder = receiver_.folder.path();
  start();
  greet(kVersion3);
  send(seedlink3_packet(1, one_second(kA, 0)), 1);
  std::string damaged = one_second(kA, 1);
  damaged[72] ^= 1;
  send(seedlink3_packet(2, damaged) + seedlink3_packet(3, one_second(kA, 2)), 2);
  EXPECT_THAT(receiver_.blocks(), ElementsAre(counts(kA, 0, 100), counts(kA, 200, 100)));
  const SourceStatus status = receiver_.status();
  EXPECT_THAT(status.dropped_packets, ElementsAre(Pair("damaged", 1)));
  ASSERT_EQ(status.gaps.size(), 1);
  EXPECT_EQ(status.gaps[0].window.from_ns, counts(kA, 100, 100).start_ns);
  EXPECT_EQ(status.gaps[0].window.to_ns, counts(kA, 100, 100).end_ns());
}

TEST_F(SeedLink, Version4SkipsWhatItCannotUseByLengthAndCountsPast32Bits) {
  start();
  greet(kVersion4);
  send(seedlink4_packet(1, "CE_A", one_second(kA, 0)) +
           seedlink4_packet(2, "CE_A", "<END/>", "XD") +
           seedlink4_packet(3, "CE_A", std::string(200'000, 'S')) +
           seedlink4_packet(4, "CE_A", one_second(kA, 9).substr(0, 100)) +
           seedlink4_packet(5'000'000'000, "CE_A",
                            tests::miniseed3_record("FDSN:CE_A__H_N_E", counts(kA, 100, 100)),
                            "3D") +
           seedlink4_packet(0, "", "{}", "JI"),
       2);
  EXPECT_THAT(join_blocks(receiver_.blocks()), ElementsAre(counts(kA, 0, 200)));
  EXPECT_THAT(greet(kVersion4), Contains("DATA 5000000001 2026-01-01T00:00:01Z"));
}

TEST_F(SeedLink, ALinkDroppedInMidRecordResumesAtThatRecordAcrossTheWrap) {
  start();
  greet(kVersion3);
  const std::string next = seedlink3_packet(0, one_second(kA, 1));
  send(seedlink3_packet(0xFFFFFF, one_second(kA, 0)) + next.substr(0, 300), 1);
  EXPECT_THAT(greet(kVersion3), ElementsAre("STATION A CE", "DATA 000000 2026,01,01,00,00,00"));
  send(next, 2);
  EXPECT_THAT(receiver_.blocks(), ElementsAre(counts(kA, 0, 100), counts(kA, 100, 100)));
}

TEST_F(SeedLink, OurRestartResumesEachStationFromItsLastPacketOrItsEarliestChannel) {
  settings_.stations = {{"CE", "A"}, {"CE", "B"}};
  start();
  greet(kVersion4);
  send(seedlink4_packet(5, "CE_A", one_second("CE.A..HNZ", 3)) +
           seedlink4_packet(6, "CE_B", one_second(kB, 8)) +
           seedlink4_packet(7, "CE_A", one_second(kA, 7)),
       3);
  receiver_.stop();
  start();
  EXPECT_THAT(greet(kVersion4),
              ElementsAre("SLPROTO 4.0", "STATION CE_A", "DATA 8 2026-01-01T00:00:07Z",
                          "STATION CE_B", "DATA 7 2026-01-01T00:00:08Z"));
  EXPECT_THAT(greet(kVersion3), Contains("TIME 2026,01,01,00,00,04"))
      << "no number across versions";
}

TEST_F(SeedLink, APositionIsSavedOnlyOnceItsSamplesAreOnDisk) {
  start();
  greet(kVersion4);
  send(seedlink4_packet(1, "CE_A", one_second(kA, 0)), 1);
  std::size_t blocks = 1;
  for (const Disk disk : {Disk::kFull, Disk::kStalled}) {
    receiver_.stop();
    start();
    greet(kVersion4);
    receiver_.set_disk(disk);
    send(seedlink4_packet(2, "CE_A", one_second(kA, 1)), ++blocks);
    receiver_.set_disk(Disk::kWorks);
    send(seedlink4_packet(3, "CE_A", one_second("CE.A..HNZ", 1)), ++blocks);
    EXPECT_THAT(greet(kVersion4), Contains("DATA 4 2026-01-01T00:00:01Z")) << "live goes on";
    receiver_.stop();
    start();
    EXPECT_THAT(greet(kVersion4), Contains("DATA 2 2026-01-01T00:00:00Z"));
  }
}

TEST_F(SeedLink, ARefusedFormOfRequestIsFollowedByTheNext) {
  start();
  greet(kVersion4);
  send(seedlink4_packet(2, "CE_A", one_second(kA, 4)), 1);
  EXPECT_THAT(greet(kVersion4, {"DATA "}),
              ElementsAre("SLPROTO 4.0", "STATION CE_A", "DATA 3 2026-01-01T00:00:04Z",
                          "DATA ALL 2026-01-01T00:00:05Z", "DATA 3", "DATA"));
}

TEST_F(SeedLink, ADeadStationDoesNotDragTheOthersBack) {
  settings_.stations = {{"CE", "*"}};
  start();
  greet(kRingServer);
  send(seedlink4_packet(1, "CE_B", one_second(kB, 0)) +
           seedlink4_packet(2, "CE_A", one_second("CE.A..HNZ", 0)) +
           seedlink4_packet(9, "CE_A", one_second(kA, 3600)),
       3);
  EXPECT_THAT(greet(kRingServer),
              ElementsAre("SLPROTO 4.0", "STATION CE_A", "DATA 10 2026-01-01T01:00:00Z",
                          "STATION CE_B", "DATA"));
}

TEST_F(SeedLink, ABacklogThatTakesTooLongGivesWayToLiveSamples) {
  settings_.catch_up_s = 0;
  start();
  greet(kVersion4);
  send(seedlink4_packet(900, "CE_A", one_second(kA, 3600)), 1);
  greet(kVersion4);
  peer_->send(seedlink4_packet(1, "CE_A", one_second(kA, 0)));
  EXPECT_EQ(peer_->line(), std::nullopt);
  EXPECT_THAT(greet(kVersion4), ElementsAre("SLPROTO 4.0", "STATION CE_A", "DATA"));
}

TEST_F(SeedLink, AServerThatHangsUpAtInfoIsNotAskedAgain) {
  unlisted_ = {"SELECT"};
  start();
  greet(kVersion3, {}, "INFO STREAMS");
  EXPECT_THAT(greet(kVersion3), ElementsAre("STATION A CE", "DATA"));
}

TEST_F(SeedLink, APacketDatedInTheFutureDoesNotBecomeTheResumeTime) {
  start();
  greet(kVersion4);
  const SampleBlock future{kA, *parse_time("2199-01-01T00:00:00Z"), 100, {1}};
  send(seedlink4_packet(1, "CE_A", encode_miniseed({&future, 1})), 1);
  EXPECT_THAT(greet(kVersion4), Contains(testing::StartsWith("DATA ALL 20")));
}

TEST_F(SeedLink, AServerThatRefusesEveryStationIsTriedInUniStationMode) {
  settings_.stations.clear();
  start();
  greet(kVersion3, {"STATION"});
  EXPECT_THAT(greet(kVersion3, {}, "DATA"), testing::IsEmpty());
  send(seedlink3_packet(1, one_second(kB, 0)), 1);
  EXPECT_THAT(greet(kVersion3, {}, "DATA 000002 2026,01,01,00,00,00"), testing::IsEmpty());
}

TEST_F(SeedLink, ARefusedStationOrLoginIsReportedAndTheRestGoesOn) {
  settings_.stations = {{"CE", "B"}, {"CE", "A"}};
  settings_.user = "ops";
  settings_.password = "hunter2";
  start();
  EXPECT_THAT(greet(kVersion4, {"AUTH", "STATION CE_B"}),
              ElementsAre("SLPROTO 4.0", "AUTH USERPASS ops hunter2", "STATION CE_A", "DATA",
                          "STATION CE_B"));
  send(seedlink4_packet(1, "CE_A", one_second(kA, 0)), 1);
  EXPECT_TRUE(receiver_.status().up);
  EXPECT_THAT(receiver_.status().problem, HasSubstr("refused the login; it refused STATION CE_B"));
  EXPECT_THAT(receiver_.status().problem, testing::Not(HasSubstr("hunter2")));
  greet(kVersion4, {"STATION"});
  EXPECT_TRUE(tests::eventually([&] { return !receiver_.status().up; }));
  EXPECT_EQ(receiver_.status().connections, 1);
}

TEST_F(SeedLink, ReconnectsAfterEndAnErrorOrGarbageAndKeepsWhatCameBefore) {
  start();
  int second = 0;
  for (const auto& [bytes, problem] :
       std::map<std::string, std::string>{{"END", "ended the transfer"},
                                          {"ERROR LIMIT\r\n", "ERROR LIMIT"},
                                          {"SLxyzxyz", "not a"}}) {
    greet(kVersion3);
    send(seedlink3_packet(second, one_second(kA, second)) + bytes, second + 1);
    EXPECT_EQ(peer_->line(), std::nullopt);
    EXPECT_TRUE(receiver_.has_reported(problem));
    ++second;
  }
  greet("HTTP/1.1 400 Bad Request");
  EXPECT_TRUE(receiver_.has_reported("not a SeedLink server"));
}

TEST_F(SeedLink, AnIdleLinkIsAskedOnceAtATimeAndASilentOneIsDropped) {
  settings_.keepalive_s = 0.01;
  settings_.silence_timeout_s = 2;
  start();
  greet(kVersion3);
  for (const std::string& reply : {"SLINFO  " + tests::text_record("XX.INFO..INF", "<a/>"),
                                   std::string("ERROR\r\n"), std::string()}) {
    ASSERT_EQ(peer_->line(), "INFO ID");
    peer_->send(reply);
  }
  EXPECT_EQ(peer_->line(), std::nullopt);
  EXPECT_TRUE(receiver_.has_reported("silent for 2 s"));
}

TEST_F(SeedLink, AMuteServerMeetsTheDeadlineAndHoldsUpNoOther) {
  const tests::LoopbackServer mute;
  SeedLinkSettings first = settings_;
  first.port = mute.port();
  first.connect_timeout_s = 0.05;
  settings_.host = "localhost";
  receiver_.start({.seedlink = {first, settings_}}, {wanted_});
  greet(kVersion3);
  send(seedlink3_packet(1, one_second(kA, 0)), 1);
  EXPECT_TRUE(receiver_.has_reported("within 0.05 s"));
}

TEST_F(SeedLink, TlsTrustsOnlyTheRightCertificateAndThenLogsIn) {
  const auto file = [&](const std::string& name) { return receiver_.folder.path() / name; };
  for (const auto& [name, address] : {std::pair<std::string, std::string>{"right", "127.0.0.1"},
                                      {"stranger", "127.0.0.1"},
                                      {"elsewhere", "127.0.0.9"}}) {
    tests::make_certificate(file(name), file(name + ".key"), address);
  }
  settings_.tls = true;
  settings_.token = "a.b.c";
  settings_.ca_file = receiver_.folder.write(
      "ca", tests::read_file(file("right")) + tests::read_file(file("elsewhere")));
  start();
  EXPECT_FALSE(server_.accept()->accept_tls(file("stranger"), file("stranger.key")));
  EXPECT_TRUE(receiver_.has_reported("not trusted: self"));
  EXPECT_FALSE(server_.accept()->accept_tls(file("elsewhere"), file("elsewhere.key")));
  EXPECT_TRUE(receiver_.has_reported("not trusted: IP address mismatch"));
  peer_ = server_.accept();
  ASSERT_TRUE(peer_->accept_tls(file("right"), file("right.key")));
  EXPECT_THAT(answer(kVersion4), Contains("AUTH JWT a.b.c"));
  send(seedlink4_packet(1, "CE_A", one_second(kA, 0)), 1);
}

// As ringserver: one counter for all stations, and one read position, the newest asked for.
TEST_F(SeedLink, RandomCutsAndRestartsLoseAndDoubleNothing) {
  constexpr int kPackets = 200;
  std::mt19937 random(1);
  settings_.stations = {{"CE", "A"}, {"CE", "B"}};
  start();
  for (std::size_t received = 0; received < kPackets;) {
    int next = 0;
    for (const std::string& command : greet(kRingServer)) {
      if (command.starts_with("DATA ")) next = std::max(next, std::stoi(command.substr(5)));
    }
    std::string bytes;
    const int whole = std::min(2 + static_cast<int>(random() % 12), kPackets - next);
    for (int i = next; i <= next + whole; ++i) {
      bytes += seedlink4_packet(i, i % 2 ? "CE_B" : "CE_A", one_second(i % 2 ? kB : kA, i / 2));
    }
    send(bytes.substr(0, bytes.size() - 1 - random() % 530), received += whole);
    if (random() % 3 > 0) continue;
    receiver_.stop();
    start();
  }
  EXPECT_EQ(receiver_.blocks().size(), kPackets);
  EXPECT_THAT(join_blocks(receiver_.blocks()),
              ElementsAre(counts(kA, 0, kPackets * 50), counts(kB, 0, kPackets * 50)));
}

TEST_F(SeedLink, ADamagedPositionFileIsReportedAndItStartsLive) {
  std::filesystem::create_directory(receiver_.folder.path() / "state");
  receiver_.folder.write("state/seedlink-positions.txt", "plumbline seedlink positions 1\nx y\n");
  start();
  EXPECT_THAT(greet(kVersion3), Contains("DATA"));
  EXPECT_THAT(receiver_.status().problem, HasSubstr("line 2 is damaged"));
}

TEST(SeedLinkPositions, AFlippedCutOrDeletedFileIsMadeUpForByItsMirror) {
  const tests::ScratchFolder folder;
  const std::filesystem::path path = folder.path() / "positions";
  {
    PositionKeeper keeper(path);
    keeper.advance("server", {kA}, [](ServerPosition& position) {
      position.stations["CE_A"] = {{5, 9}, {4, 7}};
    })(std::nullopt);
  }
  const std::string whole = tests::read_file(path);
  for (std::size_t bit = 0; bit < 8 * whole.size(); bit += 7) {
    for (const std::string& text : {tests::flipped(whole, bit), whole.substr(0, bit / 8)}) {
      folder.write("positions", text);
      ASSERT_EQ(format_positions(read_positions(path)), whole) << bit;
    }
  }
  std::filesystem::remove(path);
  EXPECT_EQ(PositionKeeper(path).received("server").stations.at("CE_A").number.sequence, 7);
}

TEST(SeedLinkReader, DamagedStreamsGiveTheSameFramesHoweverTheyAreCut) {
  std::mt19937 random(2);
  const std::string record = one_second(kA, 0);
  const Lines packets = {seedlink3_packet(1, record), "SLINFO *" + record, "ERROR x\r\n",
                         seedlink4_packet(2, "CE_A", record), seedlink4_packet(0, "", "{}", "JE")};
  for (int round = 0; round < 1000; ++round) {
    std::string bytes;
    for (int i = 0; i < 6; ++i) {
      std::string packet = packets[random() % packets.size()];
      if (random() % 4 == 0) packet[random() % 80 % packet.size()] = static_cast<char>(random());
      bytes += packet;
    }
    const auto frames = [&](std::size_t piece) {
      using Kind = SeedLinkFrame::Kind;
      std::vector<std::tuple<Kind, std::uint64_t, std::size_t>> found;
      SeedLinkReader reader;
      for (std::size_t at = 0; at < bytes.size(); at += piece) {
        reader.feed(bytes.substr(at, piece));
        for (auto next = reader.next_frame(); next.kind != Kind::kNeedMore;
             next = reader.next_frame()) {
          found.emplace_back(next.kind, next.sequence, next.record.block.values.size());
          if (next.kind == Kind::kGarbage || next.kind == Kind::kEnd) return found;
        }
      }
      return found;
    };
    ASSERT_EQ(frames(1 + random() % 90), frames(bytes.size())) << round;
  }
}

}  // namespace
}  // namespace plumbline::ingest
