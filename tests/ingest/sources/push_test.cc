#include <gmock/gmock.h>
#include <sys/socket.h>

#include <random>

#include "ingest/archive/coverage.h"
#include "ingest/sources/shake_datagram.h"
#include "tests/ingest/sources/receiver.h"
#include "tests/support/loopback.h"
#include "tests/support/seedlink_packets.h"

namespace plumbline::ingest {
namespace {

using testing::ElementsAre;
using testing::Pair;
using testing::StartsWith;
using tests::counts;
using tests::one_second;
using tests::Peer;

// The `index`th quarter second of a 100 Hz unit.
std::string datagram(int index) {
  std::string text = "{'ENZ', " + std::to_string(1'767'225'600 + index / 4) + "." +
                     std::to_string(1000 + index % 4 * 250).substr(1);
  for (const double value : counts("AM.R1.00.ENZ", index * 25, 25).values) {
    text += ", " + std::to_string(static_cast<int>(value));
  }
  return text + "}";
}

TEST(MiniseedPush, TakesRecordsFromSeveralConnectionsAndSurvivesDamage) {
  tests::Receiver receiver;
  receiver.start({.miniseed_tcp = {{}}});
  const std::string address = receiver.status().address;
  EXPECT_THAT(address, StartsWith("127.0.0.1:"));
  const auto first = Peer::connect(SOCK_STREAM, "127.0.0.1", address);
  const std::string bytes = one_second("CE.A..HNE", 0) + "noise" + one_second("CE.A..HNE", 1);
  first->send(bytes.substr(0, 700));
  const SampleBlock slow{"CE.B..LHZ", tests::kNewYear2026Ns, 1, {1}};
  Peer::connect(SOCK_STREAM, "127.0.0.1", address)
      ->send(tests::miniseed3_record("FDSN:CE_B__L_H_Z", slow) + one_second("CE.B..HNE", 0));
  first->send(bytes.substr(700));
  ASSERT_TRUE(receiver.has_blocks(3));
  EXPECT_THAT(join_blocks(receiver.blocks()),
              ElementsAre(counts("CE.A..HNE", 0, 200), counts("CE.B..HNE", 0, 100)));
  EXPECT_THAT(receiver.status().dropped_packets,
              ElementsAre(Pair("damaged", 1), Pair("unusable_samples", 1)));
  EXPECT_EQ(receiver.status().samples, 300);
}

TEST(MiniseedPush, RefusesASenderThatIsNotListed) {
  tests::Receiver receiver;
  receiver.start({.miniseed_tcp = {{.senders = {"::ffff:127.0.0.2"}}}});
  const auto stranger = Peer::connect(SOCK_STREAM, "127.0.0.1", receiver.status().address);
  stranger->send(one_second("CE.A..HNE", 0));
  EXPECT_EQ(stranger->line(), std::nullopt);
  EXPECT_TRUE(receiver.has_reported("127.0.0.1 is not among the senders"));
  Peer::connect(SOCK_STREAM, "127.0.0.2", receiver.status().address)
      ->send(one_second("CE.A..HNE", 1));
  ASSERT_TRUE(receiver.has_blocks(1));
  EXPECT_THAT(receiver.blocks(), ElementsAre(counts("CE.A..HNE", 100, 100)));
}

TEST(MiniseedPush, APortInUseIsNamed) {
  const tests::LoopbackServer other;
  tests::Receiver receiver;
  EXPECT_THAT([&] { receiver.start({.miniseed_tcp = {{.listen = {.port = other.port()}}}}); },
              testing::ThrowsMessage<std::runtime_error>(
                  StartsWith("cannot listen on 127.0.0.1:" + std::to_string(other.port()))));
}

TEST(RaspberryShake, TakesSamplesOnlyFromItsSendersAndALostDatagramIsAGap) {
  tests::Receiver receiver;
  receiver.start({.raspberry_shake = {{.senders = {{.address = "127.0.0.2", .station = "R1"}}}}});
  Peer::connect(SOCK_DGRAM, "127.0.0.3", receiver.status().address)->send(datagram(1));
  const auto unit = Peer::connect(SOCK_DGRAM, "127.0.0.2", receiver.status().address);
  for (const char* text : {"ALARM 2026-01-01T00:00:00Z", "TERM"}) unit->send(text);
  for (int index = 0; index < 30; index += index == 0 ? 2 : 1) unit->send(datagram(index));
  ASSERT_TRUE(receiver.has_blocks(29));
  EXPECT_TRUE(receiver.has_reported("127.0.0.3 is not among the senders"));
  EXPECT_THAT(join_blocks(receiver.blocks()),
              ElementsAre(counts("AM.R1.00.ENZ", 0, 25), counts("AM.R1.00.ENZ", 50, 700)));
  EXPECT_THAT(receiver.status().dropped_packets,
              ElementsAre(Pair("not_samples", 2), Pair("unknown_sender", 1)));
}

TEST(RaspberryShake, AWrongRateIsNamedAndItsSamplesAreNotUsed) {
  tests::Receiver receiver;
  const ShakeSender sender{.address = "127.0.0.1", .station = "R1", .sample_rate_hz = 50};
  receiver.start({.raspberry_shake = {{.senders = {sender}}}});
  const auto unit = Peer::connect(SOCK_DGRAM, "127.0.0.1", receiver.status().address);
  for (int index = 0; index < 30; ++index) unit->send(datagram(index));
  unit->send("TERM");
  EXPECT_TRUE(receiver.has_reported("runs at about 100 Hz, but its sample_rate_hz is 50"));
  ASSERT_TRUE(receiver.has_reported("other than samples"));
  EXPECT_EQ(receiver.blocks().size(), 12);
}

TEST(ShakeDatagram, KeepsTheMillisecondsExactAndRefusesAnyPartOrStrayLetter) {
  const std::string text = "{'ENZ', 1767225600.253, 3580001, -12}";
  EXPECT_EQ(parse_shake_datagram(text),
            (SampleBlock{"ENZ", tests::kNewYear2026Ns + 253'000'000, 0, {3'580'001, -12}}));
  std::mt19937 random(1);
  for (std::size_t at = 0; at < text.size(); ++at) {
    EXPECT_FALSE(parse_shake_datagram(text.substr(0, at))) << at;
    const auto letter = static_cast<char>('a' + random() % 26);
    EXPECT_FALSE(parse_shake_datagram(std::string(text).insert(at, 1, letter))) << at;
  }
}

}  // namespace
}  // namespace plumbline::ingest
