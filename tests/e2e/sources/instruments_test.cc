#include <gmock/gmock.h>
#include <sys/socket.h>

#include <cmath>
#include <csignal>
#include <random>

#include "base/wall_clock.h"
#include "ingest/formats/record_file.h"
#include "ingest/miniseed/decode.h"
#include "tests/support/loopback.h"
#include "tests/support/scenario.h"
#include "tests/support/seedlink_packets.h"

// From an instrument's own protocol, through `serve --config`, to alerts and events.

namespace plumbline::tests {
namespace {

using ingest::SampleBlock;
using testing::Contains;
using testing::IsEmpty;
using testing::StartsWith;

// So few that a record at rest holds over five seconds.
constexpr int kCountsPerMPerS2 = 1000;

// The scenario's record in counts: column "L3" is channel "XX.L3.00.ENE".
std::vector<SampleBlock> digitized(const Scenario& scenario) {
  std::vector<SampleBlock> blocks;
  for (const auto& channel : ingest::read_record_file(scenario.record).channels) {
    SampleBlock& block = blocks.emplace_back(channel.blocks.at(0));
    block.channel = "XX." + channel.id + ".00.ENE";
    block.start_ns = kNewYear2026Ns;
    for (double& value : block.values) value = std::round(value * kCountsPerMPerS2);
  }
  return blocks;
}

// Full Steim 2 records, in the order in which a digitizer would finish them.
std::vector<std::string> records_of(const std::vector<SampleBlock>& blocks) {
  constexpr std::size_t kRecordBytes = 512;
  const std::string bytes = ingest::encode_miniseed(blocks);
  std::vector<std::string> records;
  for (std::size_t at = 0; at < bytes.size(); at += kRecordBytes) {
    records.push_back(bytes.substr(at, kRecordBytes));
  }
  std::ranges::stable_sort(records, {}, [](const std::string& record) {
    return ingest::decode_miniseed_header(record).end_ns();
  });
  return records;
}

// The example building, with gains and directions left to StationXML. L1 faces west.
std::string write_building(const ScratchFolder& folder, const std::string& id,
                           const std::vector<std::string>& levels) {
  std::string xml = R"(<FDSNStationXML><Network code="XX">)";
  std::string text = example_building(id);
  text = "station_xml = \"" + id + ".xml\"\n" + text.substr(0, text.find("[[sensor]]"));
  for (const std::string& level : levels) {
    text += "[[sensor]]\nchannel = \"XX.L" + level + ".00.ENE\"\n";
    text += "level = " + level + "\n";
    xml += R"(<Station code="L)" + level + R"("><Channel code="ENE" locationCode="00"><Azimuth>)" +
           (level == "1" ? "270" : "90") + "</Azimuth><Response><InstrumentSensitivity><Value>" +
           std::to_string(kCountsPerMPerS2) +
           "</Value><InputUnits><Name>M/S**2</Name></InputUnits><OutputUnits><Name>COUNTS</Name>"
           "</OutputUnits></InstrumentSensitivity></Response></Channel></Station>";
  }
  folder.write(id + ".xml", xml + "</Network></FDSNStationXML>");
  return folder.write(id + ".toml", text);
}

struct Site {
  explicit Site(std::vector<std::string> options)
      : scenario(std::move(options)),
        blocks(digitized(scenario)),
        building(write_building(scenario.folder, "hotel", {"0", "1", "3", "5"})) {
    for (double& value : blocks.at(1).values) value = -value;
  }

  std::vector<std::string> serving(const std::string& settings) const {
    return {"--building", building, "--config",
            scenario.folder.write("server.toml", "stale_after_s = 3600\n" + settings)};
  }

  Scenario scenario;
  std::vector<SampleBlock> blocks;
  std::string building;
};

double governing_drift(const v1::Assessment& assessment) {
  return assessment.governing().peak_drift_ratio().value();
}

bool has_received(const RunningServer& server, std::uint64_t samples) {
  return eventually([&] { return state_of(server).channels(0).samples_received() >= samples; });
}

// Plays a version 4 server's part in the handshake. Returns the DATA commands.
std::vector<std::string> shake_hands(Peer& client) {
  std::vector<std::string> requests;
  for (std::string line; (line = client.line().value()) != "END";) {
    client.send(line == "HELLO" ? "SeedLink v4.0 :: SLPROTO:4.0\r\ntest\r\n" : "OK\r\n");
    if (line.starts_with("DATA")) requests.push_back(line);
  }
  return requests;
}

TEST(Instruments, SeedLinkCarriesAnEarthquakeAcrossACrashToAnAlertAndAnExport) {
  const Site site({"--pga-g", "0.3", "--tail-s", "40"});
  const std::vector<std::string> records = records_of(site.blocks);
  const auto send = [&](Peer& client, std::size_t first, std::size_t end) {
    for (std::size_t i = first; i < end; ++i) {
      const std::string channel = ingest::decode_miniseed_header(records[i]).block.channel;
      client.send(seedlink4_packet(i, "XX_" + channel.substr(3, 2), records[i]));
    }
  };
  const LoopbackServer digitizer;
  RunningServer server(site.serving("[[seedlink]]\nsilence_timeout_s = 300\nserver = \"127.0.0.1:" +
                                    std::to_string(digitizer.port()) + "\"\n"));
  auto client = digitizer.accept();
  EXPECT_THAT(shake_hands(*client), testing::ElementsAre("DATA"));
  const std::size_t mid_shake = records.size() / 4;
  send(*client, 0, mid_shake);
  const std::string last = " 4 " + std::to_string(mid_shake - 1) + " ";
  const auto positions = server.data_dir() / "sources" / "seedlink-positions.txt";
  ASSERT_TRUE(eventually([&] {
    return std::filesystem::exists(positions) &&
           read_file(positions).find(last) != std::string::npos;
  }));
  server.stop(SIGKILL);

  server.start();
  client = digitizer.accept();
  EXPECT_THAT(shake_hands(*client),
              Contains(StartsWith("DATA " + std::to_string(mid_shake) + " ")));
  send(*client, mid_shake, records.size());
  const std::vector<v1::Event> events = final_events(server);
  ASSERT_EQ(events.size(), 1);
  const double drift = governing_drift(site.scenario.analyze());
  EXPECT_NEAR(governing_drift(events[0].assessment()), drift, 0.02 * drift);
  const std::vector<v1::Alert> alerts = alerts_of(server, v1::ALERT_KIND_DRIFT);
  ASSERT_EQ(alerts.size(), 1);
  EXPECT_EQ(alerts[0].drift().verdict(), v1::VERDICT_WARNING);
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_SENSOR), IsEmpty());
  const v1::BuildingState state = state_of(server);
  for (const auto& channel : state.channels()) EXPECT_EQ(channel.samples_dropped().size(), 0);

  const std::string file = site.scenario.folder.path() / "event.mseed";
  ASSERT_EQ(server.ask({"events", "export", events[0].id(), "--output", file}).exit_code, 0);
  const auto again =
      parse<v1::Assessment>(run_plumbline({"analyze", site.building, file, "--json"}));
  EXPECT_NEAR(governing_drift(again), drift, 0.02 * drift);
}

TEST(Instruments, PushedDisturbancesAndADeadChannelRaiseOnlySensorAlerts) {
  Site site({"--pga-g", "0", "--tail-s", "90"});
  std::mt19937 noise(1);
  const TimeNs start_ns = (wall_clock_ns() / kSecondNs - 120) * kSecondNs;  // It ends about now.
  for (SampleBlock& block : site.blocks) {
    block.start_ns = start_ns;
    for (double& value : block.values) value += static_cast<double>(noise() % 5);
  }
  std::vector<double>& ground = site.blocks.at(0).values;
  for (int i = 0; i < 100; ++i) {
    ground.at(2000 + i) += std::round(6000 * std::exp(-i / 8.0) * std::sin(1.45 * i + 0.5));
  }
  ground.at(3500) += 15'000;
  for (int i = 0; i < 40; ++i) ground.at(5000 + i) += 2450;
  for (double& value : std::span(ground).subspan(6500)) value += 300;
  site.blocks.at(2).values.resize(4000);
  const std::string port = std::to_string(free_port());
  const std::string cottage = site.scenario.folder.write(
      "cottage.toml",
      "id = 'cottage'\nstory_heights_m = [3, 3]\n[[sensor]]\nchannel = 'xx.l0.00.ene'\nlevel = "
      "0\naxis = 'x'\ngain_counts_per_m_per_s2 = " +
          std::to_string(kCountsPerMPerS2));
  auto arguments = site.serving("[[miniseed_tcp]]\nport = " + port + "\n");
  arguments.insert(arguments.end(), {"--building", cottage});
  const RunningServer server(arguments);
  const auto digitizer = Peer::connect(SOCK_STREAM, "127.0.0.1", ":" + port);
  digitizer->send(records_of({{"XX.STRAY.00.ENE", kNewYear2026Ns, 100, {1, 2, 3}}}).at(0));
  for (const std::string& record : records_of(site.blocks)) digitizer->send(record);

  for (const std::string id : {"hotel", "cottage"}) {
    v1::BuildingState state;
    ASSERT_TRUE(eventually([&] {
      state = state_of(server, id);
      return !state.channels().empty() && state.channels(0).samples_received() == ground.size();
    }));
    std::vector<std::string> faults;
    for (const auto& fault : state.channels(0).faults()) faults.push_back(fault.kind());
    EXPECT_THAT(faults,
                testing::UnorderedElementsAre("knock", "spike", "calibration", "offset_step"))
        << id;
    EXPECT_EQ(state.verdict(), v1::VERDICT_NORMAL) << id;
    EXPECT_FALSE(state.has_event()) << id;
  }
  EXPECT_TRUE(eventually([&] {
    return std::ranges::any_of(alerts_of(server, v1::ALERT_KIND_SENSOR), [](const auto& alert) {
      return alert.channel() == "XX.L3.00.ENE" && !alert.cleared();
    });
  }));
  EXPECT_THAT(alerts_of(server, v1::ALERT_KIND_DRIFT), IsEmpty());
  EXPECT_THAT(server.log(), testing::HasSubstr(R"(no building has the channel "XX.STRAY.00.ENE")"));
}

TEST(Instruments, AShakesDatagramLostInStrongShakingLeavesTheDriftAsItWas) {
  constexpr std::size_t kDatagramSamples = 25;
  constexpr std::size_t kLostSample = 1700;
  constexpr int kOffsetCounts = -700;
  const Site site({"--pga-g", "0.3", "--tail-s", "40"});
  const std::string port = std::to_string(free_port());
  std::string settings;
  std::vector<std::unique_ptr<Peer>> shakes;
  for (const SampleBlock& block : site.blocks) {
    const std::string sender = "127.0.0." + std::to_string(shakes.size() + 1);
    settings += "[[raspberry_shake]]\nsender = \"" + sender + "\"\n";
    settings += "port = " + port + "\nstation = \"" + block.channel.substr(0, 5) + "\"\n";
    shakes.push_back(Peer::connect(SOCK_DGRAM, sender, ":" + port));
  }
  const RunningServer server(site.serving(settings));
  for (std::size_t first = 0; first < site.blocks[0].values.size(); first += kDatagramSamples) {
    for (std::size_t i = 0; i < shakes.size(); ++i) {
      const SampleBlock& block = site.blocks[i];
      std::string text = "{'ENE', " + std::to_string(to_seconds(block.time_of(first)));
      for (const double value : std::span(block.values).subspan(first, kDatagramSamples)) {
        text += ", " + std::to_string(std::lround(value) + kOffsetCounts);
      }
      if (i != 1 || first != kLostSample) shakes[i]->send(text + "}");
    }
    // Nothing else keeps the socket's buffer from overflowing.
    ASSERT_TRUE(first % 200 != 100 || has_received(server, first + kDatagramSamples));
  }
  const v1::Event event = final_events(server).at(0);
  const double drift = governing_drift(site.scenario.analyze());
  EXPECT_NEAR(governing_drift(event.assessment()), drift, 0.15 * drift);
  EXPECT_EQ(event.assessment().verdict(), v1::VERDICT_WARNING);
  EXPECT_EQ(state_of(server).channels(1).faults().at(0).kind(), "gap");
}

}  // namespace
}  // namespace plumbline::tests
