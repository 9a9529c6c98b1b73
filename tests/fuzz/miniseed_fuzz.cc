// The miniSEED splitter and decoder. Whatever is valid must also survive being encoded again.
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "ingest/miniseed/decode.h"
#include "tests/fuzz/seeds.h"
#include "tests/support/seedlink_packets.h"

namespace ingest = plumbline::ingest;
namespace tests = plumbline::tests;

namespace {

void check_round_trip(const ingest::SampleBlock& block) {
  std::string bytes;
  try {
    bytes = ingest::encode_miniseed({&block, 1});
  } catch (const std::invalid_argument&) {
    return;
  }
  std::vector<double> values;
  for (std::size_t at = 0; at < bytes.size(); at += ingest::kEncodedRecordBytes) {
    const auto record = ingest::decode_miniseed(std::string_view(bytes).substr(at));
    values.insert(values.end(), record.block.values.begin(), record.block.values.end());
  }
  if (values != block.values) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  tests::write_seeds(
      {{"two", tests::one_second("CE.A..HNE", 0)},
       {"three", tests::miniseed3_record("FDSN:CE_A__H_N_E", tests::counts("", 0, 9))}});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ingest::MiniseedSplitter splitter;
  splitter.feed(std::string(data, data + size));
  for (auto record = splitter.next(); record.outcome != ingest::DecodeOutcome::kNeedMore;
       record = splitter.next()) {
    if (record.outcome == ingest::DecodeOutcome::kError) continue;
    if (record.end_ns() < record.block.start_ns) std::abort();
    check_round_trip(record.block);
  }
  return 0;
}
