// Text decoding, then tables with named columns, their numbers and their times.
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include "base/text_file.h"
#include "base/time.h"
#include "ingest/formats/table_file.h"
#include "tests/fuzz/seeds.h"

namespace ingest = plumbline::ingest;

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  plumbline::tests::write_seeds(
      {{"commas", "Title\r\nname,cost\r\n\"a,\"\"b\"\"\",\"1,234.5\"\r\n"},
       {"semicolons", "# note\nname;cost\n2024-03-01T04:05:06.5+01:00;1 234,5\n\xE9;-2e3\n"}});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const ingest::TableFile table(plumbline::decode_text({data, data + size}, "f"), "f", {"cost"});
    for (const auto& row : table.rows()) {
      if (const auto time = plumbline::parse_time(row.cells[0])) plumbline::format_time(*time);
      if (!std::isfinite(table.number(row, table.column("cost")))) std::abort();
    }
  } catch (const std::invalid_argument& error) {
    if (error.what()[0] != 'f') std::abort();
  }
  return 0;
}
