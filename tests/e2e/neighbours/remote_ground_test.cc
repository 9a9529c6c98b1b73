#include <fmt/core.h>
#include <gmock/gmock.h>

#include <csignal>

#include "ingest/formats/record_file.h"
#include "ingest/miniseed/encode.h"
#include "plumbline/v1/ingest_service.pb.h"
#include "server/api/routes/block_message.h"
#include "tests/support/loopback.h"
#include "tests/support/scenario.h"
#include "tests/support/seedlink_packets.h"

// The annex has no sensor at the ground, and names the hotel's. The two buildings are alike.

namespace plumbline::tests {
namespace {

using ingest::SampleBlock;
using testing::HasSubstr;

const std::string kGround = "XX.HOTEL.00.HNE";
const std::string kHotelRoof = "XX.HOTEL.02.HNE";
const std::string kAnnexRoof = "XX.ANNEX.02.HNE";

std::string sensor(const std::string& channel, int level, bool remote = false) {
  return fmt::format(
      "[[sensor]]\nchannel = '{}'\nlevel = {}\naxis = 'x'\ngain_counts_per_m_per_s2 = 1e4\n"
      "remote = {}\n",
      channel, level, remote);
}

std::string building(const std::string& id, const std::string& sensors) {
  return fmt::format("id = '{}'\nstory_heights_m = [4, 4]\n[axis.x]\nperiod_s = 0.5\n{}", id,
                     sensors);
}

const std::string kHotel = building("hotel", sensor(kGround, 0) + sensor(kHotelRoof, 2));
const std::string kAnnexSensors = sensor(kGround, 0, true) + sensor(kAnnexRoof, 2);

class Neighbours : public testing::Test {
 protected:
  Neighbours() : scenario_({"--pga-g", "0.7", "--duration-s", "8", "--tail-s", "40"}, kHotel) {
    for (const auto& channel : ingest::read_record_file(scenario_.record).channels) {
      SampleBlock& block = blocks_.emplace_back(channel.blocks.at(0));
      block.start_ns = kNewYear2026Ns;
      for (double& value : block.values) value = std::round(value);
    }
    blocks_.emplace_back(SampleBlock(blocks_.back())).channel = kAnnexRoof;
    write("hotel", kHotel);
    write("annex", building("annex", kAnnexSensors));
  }

  std::filesystem::path write(const std::string& name, const std::string& text) const {
    return scenario_.folder.write("buildings/" + name + ".toml", text);
  }

  std::vector<std::string> serving(const std::string& settings = "") const {
    return {"--building", scenario_.folder.path() / "buildings", "--config",
            scenario_.folder.write("server.toml", "stale_after_s = 3600\n" + settings)};
  }

  int seconds() const { return static_cast<int>(to_seconds(blocks_[0].end_ns() - kNewYear2026Ns)); }

  // `index` is 0 for the ground, 1 for the hotel's roof and 2 for the annex's.
  SampleBlock second_of(std::size_t index, int second) const {
    const TimeNs from_ns = kNewYear2026Ns + second * kSecondNs;
    return ingest::slice(blocks_.at(index), from_ns, from_ns + kSecondNs);
  }

  static v1::StreamSamplesResponse push(server::ClientStream& stream, const std::string& id,
                                        const std::vector<SampleBlock>& blocks,
                                        bool replayed = false) {
    v1::StreamSamplesRequest request;
    request.set_building(id);
    request.set_replayed(replayed);
    for (const SampleBlock& block : blocks) *request.add_blocks() = server::to_message(block);
    v1::StreamSamplesResponse response;
    EXPECT_TRUE(stream.write(request) && stream.read(response));
    EXPECT_TRUE(response.stored() && response.rejections().empty()) << response.DebugString();
    return response;
  }

  // Each building's digitizer sends only its own channels.
  void push_earthquake(const RunningServer& server) const {
    const server::Client client({.address = server.grpc()});
    const auto stream = client.open(kStreamSamples);
    for (int second = 0; second < seconds(); ++second) {
      push(*stream, "hotel", {second_of(0, second), second_of(1, second)});
      push(*stream, "annex", {second_of(2, second)});
    }
  }

  static void expect_both_to_have_the_ground(const RunningServer& server) {
    const std::vector<v1::Event> events = final_events(server, 2);
    ASSERT_EQ(events.size(), 2);
    EXPECT_NE(events[0].building(), events[1].building());
    for (const v1::Event& event : events) {
      const v1::GroundMotion& ground = event.assessment().axes(0).ground();
      EXPECT_EQ(ground.measured(), event.building() == "hotel") << event.id();
      EXPECT_NEAR(ground.pga_m_per_s2().value(), 0.7 * 9.81, 0.7) << event.id();
      EXPECT_EQ(event.assessment().verdict(), v1::VERDICT_CRITICAL) << event.id();
      EXPECT_THAT(event.assessment().doubts(), testing::IsEmpty()) << event.id();
    }
  }

  // Serves `text` under a new file name in place of the annex, and returns the log.
  std::string replace_annex(RunningServer& server, const std::string& text) const {
    std::filesystem::remove(scenario_.folder.path() / "buildings/annex.toml");
    write("other", text);
    server.signal(SIGHUP);
    EXPECT_TRUE(eventually([&] { return server.log().find("reloaded") != std::string::npos; }));
    return server.log();
  }

  static constexpr const char* kStreamSamples = "plumbline.v1.IngestService.StreamSamples";
  Scenario scenario_;
  std::vector<SampleBlock> blocks_;
};

TEST_F(Neighbours, BothGetTheGroundOverSeedLink) {
  constexpr std::size_t kRecordBytes = 512;
  const LoopbackServer digitizer;
  const RunningServer server(serving(fmt::format(
      "[[seedlink]]\nsilence_timeout_s = 300\nserver = '127.0.0.1:{}'\n", digitizer.port())));
  const auto client = digitizer.accept();
  for (std::string line; (line = client->line().value()) != "END";) {
    client->send(line == "HELLO" ? "SeedLink v4.0 :: SLPROTO:4.0\r\ntest\r\n" : "OK\r\n");
  }
  std::uint64_t sequence = 0;
  for (int second = 0; second < seconds(); ++second) {
    for (std::size_t index = 0; index < blocks_.size(); ++index) {
      const std::string bytes = ingest::encode_miniseed(std::vector{second_of(index, second)});
      for (std::size_t at = 0; at < bytes.size(); at += kRecordBytes) {
        client->send(seedlink4_packet(sequence++, index == 2 ? "XX_ANNEX" : "XX_HOTEL",
                                      bytes.substr(at, kRecordBytes)));
      }
    }
  }
  expect_both_to_have_the_ground(server);
}

TEST_F(Neighbours, BothGetTheGroundThatIsPushedForOneAndARenamedAnnexKeepsItsVerdict) {
  RunningServer server(serving());
  push_earthquake(server);
  expect_both_to_have_the_ground(server);
  const std::string another_ground = sensor("XX.FIELD.00.HNE", 0, true);
  replace_annex(server, building("wing", another_ground + sensor(kAnnexRoof, 2)));
  EXPECT_EQ(state_of(server, "wing").verdict(), v1::VERDICT_CRITICAL);
}

TEST_F(Neighbours, ABuildingThatSharesOnlyARemoteSensorIsNotTakenForARenamedOne) {
  write("annex", building("annex", sensor(kGround, 0, true)));
  RunningServer server(serving());
  const server::Client client({.address = server.grpc()});
  const auto stream = client.open(kStreamSamples);
  for (int second = 0; second < seconds(); ++second) push(*stream, "annex", {second_of(0, second)});
  ASSERT_EQ(final_events(server).at(0).building(), "annex");
  EXPECT_THAT(replace_annex(server, building("shed", sensor(kGround, 0, true))),
              testing::Not(HasSubstr("takes over")));
  EXPECT_FALSE(state_of(server, "shed").has_event());
}

// Samples that the annex has been given already count as repeated when they are sent to it.
TEST_F(Neighbours, NeitherAReplayNorATokenForOneBuildingNorAColumnNameReachesTheOther) {
  write("north", building("north", sensor("L0", 0)));
  write("south", building("south", sensor("L0", 0, true)));
  const RunningServer server(serving("[api]\nrequire_tokens = true\n"));
  const auto client_for = [&](const std::string& name, std::vector<std::string> options) {
    options.insert(options.begin(),
                   {"tokens", "create", name, "--role", "ingest", "--data-dir", server.data_dir()});
    const std::string secret = run_plumbline(options).out;
    return server::Client(
        {.address = server.grpc(),
         .token_file = scenario_.folder.write(name, secret.substr(0, secret.find('\n')))});
  };
  const server::Client for_all = client_for("all", {});
  const server::Client for_hotel = client_for("hotel", {"--building", "hotel"});
  const auto any = for_all.open(kStreamSamples);
  const auto annex_had = [&](int second) {
    return push(*any, "annex", {second_of(0, second)}).repeated_samples() > 0;
  };
  push(*any, "hotel", {second_of(0, 0)});
  EXPECT_TRUE(annex_had(0));
  push(*any, "hotel", {second_of(0, 1)}, /*replayed=*/true);
  EXPECT_FALSE(annex_had(1));
  push(*for_hotel.open(kStreamSamples), "hotel", {second_of(0, 2)});
  EXPECT_FALSE(annex_had(2));

  SampleBlock column = second_of(0, 0);
  column.channel = "L0";
  push(*any, "north", {column});
  EXPECT_EQ(push(*any, "south", {column}).repeated_samples(), 0);
}

TEST_F(Neighbours, CheckSaysThatTheGroundIsRemote) {
  const auto annex = scenario_.folder.path() / "buildings/annex.toml";
  EXPECT_THAT(run_plumbline({"check", annex}).out,
              HasSubstr('"' + kGround + "\" stands in for the ground"));
}

}  // namespace
}  // namespace plumbline::tests
