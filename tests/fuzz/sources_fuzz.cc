// All that a source parses: a saved position and a SeedLink server's bytes, parted by a |, and a
// Raspberry Shake datagram.
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "ingest/sources/seedlink_frames.h"
#include "ingest/sources/seedlink_handshake.h"
#include "ingest/sources/shake_datagram.h"
#include "tests/fuzz/seeds.h"
#include "tests/support/seedlink_packets.h"

namespace ingest = plumbline::ingest;
namespace tests = plumbline::tests;

namespace {

void converse(ingest::ServerPosition position, const std::string& bytes) {
  const ingest::SeedLinkSettings settings{.stations = {{"CE", "A"}, {"*", "?"}},
                                          .channels = {"HN?"}};
  ingest::SeedLinkHandshake handshake(settings, position, ingest::ResumeBy::kNumber,
                                      tests::kNewYear2026Ns);
  ingest::SeedLinkReader reader;
  reader.feed(bytes);
  while (!handshake.done()) {
    const auto line = reader.next_line();
    if (!line) return;
    const std::string command = handshake.answer(*line);
    if (!command.empty() && command.find('\n') != command.size() - 1) std::abort();
  }
  using Kind = ingest::SeedLinkFrame::Kind;
  for (auto frame = reader.next_frame(); frame.kind == Kind::kData || frame.kind == Kind::kInfo;
       frame = reader.next_frame()) {
    const ingest::SampleBlock& block = frame.record.block;
    if (block.values.empty()) continue;
    ingest::advance(position, frame.station, handshake.protocol(), frame.sequence, block.channel,
                    {block.start_ns, block.end_ns()});
  }
  const std::string text = ingest::format_positions({{"s", position}});
  if (ingest::format_positions(ingest::parse_positions(text)) != text) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const std::string saved = "plumbline seedlink positions 1\ns CE_A 4 7 CE.A..HNE 5 9\n|";
  const std::string accepted = "\r\nx\r\nOK\r\nOK\r\nOK\r\nOK\r\nOK\r\nOK\r\n";
  const std::string record = tests::one_second("CE.A..HNE", 0);
  tests::write_seeds(
      {{"three", saved + "SeedLink v3.1" + accepted + tests::seedlink3_packet(1, record)},
       {"four", saved + "SeedLink :: SLPROTO:4.0" + accepted + "OK\r\nOK\r\n" +
                    tests::seedlink4_packet(1, "CE_A", record)},
       {"shake", "{'ENZ', 1767225600.253, 3580001, -12}"}});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  ingest::parse_shake_datagram(bytes);
  const std::size_t split = bytes.find('|');
  ingest::ServerPosition position;
  try {
    position = ingest::parse_positions(bytes.substr(0, split))["s"];
  } catch (const std::invalid_argument&) {
    position.clear();
  }
  try {
    converse(position, bytes.substr(split + 1));
  } catch (const std::runtime_error&) {
    return 0;  // The server was refused.
  }
  return 0;
}
