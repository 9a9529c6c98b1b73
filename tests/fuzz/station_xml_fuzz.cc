#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <stdexcept>

#include "ingest/formats/station_xml.h"
#include "tests/fuzz/seeds.h"
#include "tests/ingest/formats/sample_files.h"

namespace tests = plumbline::tests;

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  const std::string channels =
      tests::xml_channel("HNE", R"(startDate="2010-01-01T00:00:00" endDate="3000-01-01")", "1e5") +
      tests::xml_channel("HNE", R"(endDate="2010-01-01T00:00:00Z")", "-4", "nm/s");
  tests::write_seeds({{"epochs", tests::station_xml_file(channels)}});
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    const plumbline::ingest::StationXml stations(std::string(data, data + size), "f");
    const auto response = stations.response(stations.epochs().at(0).channel, std::nullopt);
    if (!std::isnormal(response.counts_per_m_per_s2)) std::abort();
  } catch (const std::invalid_argument& error) {
    if (error.what()[0] != 'f') std::abort();
  }
  return 0;
}
