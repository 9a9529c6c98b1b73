// What the archive reads back from a disk that may be damaged: batches, a log and a day file.
#include <unistd.h>

#include <cstdint>
#include <stdexcept>

#include "base/log_format.h"
#include "ingest/archive/batch.h"
#include "ingest/archive/day_file.h"
#include "tests/fuzz/seeds.h"
#include "tests/support/seedlink_packets.h"

namespace ingest = plumbline::ingest;
namespace tests = plumbline::tests;

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const std::vector blocks = {tests::counts("CE.A..HNE", 0, 700)};
  std::string log = plumbline::log_mark();
  plumbline::add_log_entry(log, 0, "entry");
  tests::write_seeds({{"log2", log},
                      {"batch", ingest::pack_batch("hotel", blocks)},
                      {"log", std::string("plumbline log 1\n\1\0\0\0crc!x", 25)},
                      {"day", ingest::encode_miniseed(blocks)}});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  const auto path =
      std::filesystem::temp_directory_path() / ("plumbline-fuzz-" + std::to_string(::getpid()));
  std::ofstream(path, std::ios::binary) << bytes;
  std::vector<ingest::SampleBlock> blocks;
  if (plumbline::parse_log(bytes).version == 0) {
    // Not a log, so it is taken for a day file.
    ingest::Coverage coverage;
    ingest::recover_day_file(path, coverage);
    const ingest::SampleBlock added = tests::counts("CE.A..HNE", 600, 200);
    ingest::extend_day_file(path, *ingest::SeedCodes::parse(added.channel), {added});
    ingest::read_day_file(path, ingest::window_of(added), blocks);
    ingest::join_blocks(blocks);
  }
  std::filesystem::remove(path);
  try {
    for (std::string_view rest = bytes; !rest.empty();) {
      ingest::unpack_batch(ingest::next_batch(rest), blocks);
    }
  } catch (const std::runtime_error&) {
    return 0;
  }
  return 0;
}
