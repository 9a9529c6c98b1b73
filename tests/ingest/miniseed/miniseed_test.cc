#include <gmock/gmock.h>
#include <libmseed.h>

#include <cmath>
#include <numeric>
#include <random>

#include "ingest/archive/coverage.h"
#include "ingest/miniseed/decode.h"
#include "ingest/miniseed/encode.h"
#include "tests/support/files.h"
#include "tests/support/sample_blocks.h"

namespace plumbline::ingest {
namespace {

using testing::HasSubstr;
using tests::counts;
using tests::kNewYear2026Ns;
using tests::miniseed3_record;

std::string encode(const SampleBlock& block) {
  return encode_miniseed({&block, 1});
}

struct Split {
  std::vector<SampleBlock> blocks;
  std::vector<std::string> errors;
};

Split split(std::string_view bytes, std::size_t piece = 1 << 20) {
  Split found;
  MiniseedSplitter splitter;
  for (std::size_t at = 0; at < bytes.size(); at += piece) {
    splitter.feed(bytes.substr(at, piece));
    for (auto next = splitter.next(); next.outcome != DecodeOutcome::kNeedMore;
         next = splitter.next()) {
      if (next.outcome == DecodeOutcome::kDone) found.blocks.push_back(next.block);
      if (next.outcome == DecodeOutcome::kError) found.errors.push_back(next.error);
    }
  }
  return found;
}

std::vector<double> values_of(const Split& found) {
  std::vector<double> values;
  for (const SampleBlock& block : found.blocks) {
    values.insert(values.end(), block.values.begin(), block.values.end());
  }
  return values;
}

// Differences of every width up to `most_bits`, in runs, so that each Steim packing is used.
std::vector<double> wandering(std::mt19937& random, int count, int most_bits) {
  std::vector<double> values;
  for (int bits = 1; std::ssize(values) < count;) {
    if (random() % 8 == 0) bits = 1 + static_cast<int>(random() % most_bits);
    values.push_back(static_cast<double>(random() % (1LL << bits)) - (1LL << (bits - 1)));
  }
  return values;
}

template <typename T>
std::string written_by_libmseed(const std::vector<double>& values, char type, int encoding,
                                int big_endian, int record_bytes) {
  std::vector<T> samples(values.begin(), values.end());
  MSRecord* record = msr_init(nullptr);
  std::ranges::copy("CE", record->network);
  std::ranges::copy("24386", record->station);
  std::ranges::copy("HNE", record->channel);
  record->starttime = kNewYear2026Ns / 1000;
  record->samprate = 200;
  record->reclen = record_bytes;
  record->encoding = static_cast<std::int8_t>(encoding);
  record->byteorder = static_cast<std::int8_t>(big_endian);
  record->datasamples = samples.data();
  record->numsamples = std::ssize(samples);
  record->sampletype = type;
  std::string bytes;
  const auto keep = [](char* data, int size, void* to) {
    static_cast<std::string*>(to)->append(data, size);
  };
  msr_pack(record, keep, &bytes, nullptr, 1, 0);
  record->datasamples = nullptr;
  msr_free(&record);
  return bytes;
}

TEST(Crc32c, GivesTheStandardCheckValueWholeOrInParts) {
  EXPECT_EQ(crc32c("123456789"), 0xE3069283);
  EXPECT_EQ(crc32c("56789", crc32c("1234")), 0xE3069283);
}

TEST(Miniseed, ReadsWhatLibmseedWritesInEveryEncodingByteOrderAndSize) {
  std::mt19937 random(1);
  for (const int big : {0, 1}) {
    for (const int size : {256, 512, 4096}) {
      const auto check = [&](const std::vector<double>& values, const std::string& bytes) {
        const std::vector<SampleBlock> expected = {{"CE.24386..HNE", kNewYear2026Ns, 200, values}};
        EXPECT_EQ(join_blocks(split(bytes).blocks), expected) << big << " " << size;
      };
      const auto small = wandering(random, 3000, 15);
      const auto large = wandering(random, 3000, 28);
      check(small, written_by_libmseed<std::int32_t>(small, 'i', DE_INT16, big, size));
      check(small, written_by_libmseed<float>(small, 'f', DE_FLOAT32, big, size));
      check(large, written_by_libmseed<double>(large, 'd', DE_FLOAT64, big, size));
      for (const int encoding : {DE_INT32, DE_STEIM1, DE_STEIM2}) {
        check(large, written_by_libmseed<std::int32_t>(large, 'i', encoding, big, size));
      }
    }
  }
}

TEST(Miniseed, LibmseedReadsOurSteim2ToTheSameSamplesTimeAndRate) {
  std::mt19937 random(2);
  for (const double rate : {100.0, 1 / 0.003, 62.5, 99.99712371826172}) {
    const SampleBlock block{"CE.24386.01.HNE", kNewYear2026Ns - 999'963'000, rate,
                            wandering(random, 5000, 28)};
    std::string bytes = encode(block);
    std::vector<double> values;
    for (std::size_t at = 0; at < bytes.size(); at += kEncodedRecordBytes) {
      MSRecord* record = nullptr;
      ASSERT_EQ(msr_unpack(&bytes[at], kEncodedRecordBytes, &record, 1, 0), MS_NOERROR);
      EXPECT_EQ(record->encoding, DE_STEIM2);
      EXPECT_NEAR(record->samprate, rate, 1e-12);
      EXPECT_LE(std::abs(record->starttime * 1000 - block.time_of(values.size())), 500);
      const auto* samples = static_cast<std::int32_t*>(record->datasamples);
      values.insert(values.end(), samples, samples + record->numsamples);
      msr_free(&record);
    }
    EXPECT_EQ(values, block.values);
  }
}

TEST(Miniseed, LibmseedIgnoresTheArchivesCrcInEveryEncoding) {
  std::mt19937 random(4);
  for (const auto& [bits, scale] : {std::pair{20, 1.0}, {32, 1.0}, {20, 0.25}, {20, 0.1}}) {
    SampleBlock block{"CE.24386.01.HNE", kNewYear2026Ns, 100, wandering(random, 3000, bits)};
    for (double& value : block.values) value *= scale;
    std::string bytes;
    append_miniseed(bytes, block, *SeedCodes::parse(block.channel), 0, RecordCrc::kInLastWord);
    std::vector<double> values;
    const auto take = [&](const auto* samples, std::int64_t count) {
      values.insert(values.end(), samples, samples + count);
    };
    static int complaints = 0;
    ms_loginit(nullptr, nullptr, [](char*) { ++complaints; }, nullptr);
    for (std::size_t at = 0; at < bytes.size(); at += kEncodedRecordBytes) {
      EXPECT_TRUE(record_crc_matches(std::string_view(bytes).substr(at)));
      MSRecord* record = nullptr;
      ASSERT_EQ(msr_unpack(&bytes[at], kEncodedRecordBytes, &record, 1, 0), MS_NOERROR);
      void* samples = record->datasamples;
      if (record->sampletype == 'i') take(static_cast<std::int32_t*>(samples), record->numsamples);
      if (record->sampletype == 'f') take(static_cast<float*>(samples), record->numsamples);
      if (record->sampletype == 'd') take(static_cast<double*>(samples), record->numsamples);
      msr_free(&record);
    }
    EXPECT_EQ(values, block.values) << bits << " " << scale;
    EXPECT_EQ(complaints, 0);
  }
}

TEST(Miniseed, AnyBlockComesBackUnchanged) {
  std::mt19937 random(3);
  for (int round = 0; round < 400; ++round) {
    const double rates[] = {5, 100, 128, 1 / 0.003, 99.999, 10'000, 5 + random() / 1e6};
    const TimeNs start_s = static_cast<TimeNs>(random()) * 2 - 2'000'000'000;  // 1906 to 2178.
    SampleBlock block{"N.S..HNZ",
                      storable_time(start_s * kSecondNs + random() % kSecondNs),
                      storable_rate(rates[random() % std::size(rates)]),
                      wandering(random, 1 + static_cast<int>(random() % 2000), 1 + round % 32),
                      {round % 2 == 0, round % 3 == 0, round % 5 == 0}};
    const double scales[] = {1, 1, 0.25, 0.1, 4096};
    for (double& value : block.values) value *= scales[round % std::size(scales)];
    ASSERT_EQ(storable_rate(block.sample_rate_hz), block.sample_rate_hz);
    ASSERT_EQ(join_blocks(split(encode(block), 1 + random() % 700).blocks), std::vector{block});
  }
}

TEST(Miniseed, DifferencesAtTheEdgeOfSteim2AreKept) {
  for (const double leap : {536'870'911.0, 536'870'912.0, 2'147'483'647.0, 2'147'483'648.0}) {
    const SampleBlock block{"N.S..HNZ", 0, 100, {0, leap, 0, -leap, 0}};
    EXPECT_EQ(decode_miniseed(encode(block)).block, block);
  }
}

TEST(Miniseed, AppliesATimeCorrectionOnlyOnce) {
  std::string record = encode(counts("N.S..HNZ", 0, 10));
  store_number<std::int32_t>(&record[40], -25, std::endian::big);
  record[61] = -7;  // Blockette 1001's microseconds.
  EXPECT_EQ(decode_miniseed(record).block.start_ns, kNewYear2026Ns - 2'507'000);
  record[36] = 0x02;
  EXPECT_EQ(decode_miniseed(record).block.start_ns, kNewYear2026Ns - 7'000);
}

TEST(Miniseed, ReadsEachSignOfRateFactorAndMultiplier) {
  std::string record = encode(counts("N.S..HNZ", 0, 10));
  for (const auto& [factor, multiplier, rate] :
       std::vector<std::tuple<int, int, double>>{{20, 10, 200},
                                                 {125, -2, 62.5},
                                                 {-10, 5, 0.5},
                                                 {-10, -2, 0.05},
                                                 {50, 0, 50},
                                                 {0, 1, 0}}) {
    store_number<std::int16_t>(&record[32], factor, std::endian::big);
    store_number<std::int16_t>(&record[34], multiplier, std::endian::big);
    EXPECT_EQ(decode_miniseed(record).block.sample_rate_hz, rate);
  }
}

TEST(Miniseed, ReadsTheFlagsOfBothVersions) {
  const SampleBlock block = counts("XX.C..HNZ", 150, 3);
  std::string record = encode(block);
  record[37] = 0x20;
  record[38] = 0x01;
  EXPECT_TRUE(decode_miniseed(record).clock_locked);
  EXPECT_EQ(decode_miniseed(record).block.flags, BlockFlags{.clipped = true});

  const auto version_3 = [&](const std::string& extra, std::uint8_t flags) {
    return decode_miniseed(miniseed3_record("FDSN:XX_C__H_N_Z", block, extra, flags));
  };
  EXPECT_EQ(version_3(R"({"FDSN":{"Flags":{"DigitizerClipping":false}}})", 0).block, block);
  EXPECT_TRUE(version_3("", 4).clock_locked);
  EXPECT_EQ(version_3(R"({"FDSN":{"Flags":{"DigitizerClipping" : true}}})", 3).block.flags,
            (BlockFlags{true, true, true}));
}

TEST(Miniseed, EveryPartOfARecordNeedsMore) {
  const SampleBlock block = counts("XX.C..HNZ", 0, 30);
  for (const std::string& record : {encode(block), miniseed3_record("FDSN:XX_C__H_N_Z", block)}) {
    for (std::size_t size = 0; size < record.size(); ++size) {
      ASSERT_EQ(decode_miniseed(record.substr(0, size)).outcome, DecodeOutcome::kNeedMore) << size;
    }
  }
}

TEST(Miniseed, NamesEachFault) {
  const SampleBlock block = counts("XX.C..HNZ", 0, 30);
  const auto error = [](std::string record, std::size_t at, int byte) {
    record[at] = static_cast<char>(byte);
    return decode_miniseed(record).error;
  };
  const std::string two = encode(block);
  EXPECT_THAT(error(two, 6, 'V'), HasSubstr("not a miniSEED record"));
  EXPECT_THAT(error(two, 24, 24), HasSubstr("start time"));
  EXPECT_THAT(error(two, 30, 0x7F), HasSubstr("too short"));
  EXPECT_THAT(error(two, 31, 250), HasSubstr("fewer samples"));
  EXPECT_THAT(error(two, 44, 9), HasSubstr("outside"));
  EXPECT_THAT(error(two, 49, 0), HasSubstr("no blockette 1000"));
  EXPECT_THAT(error(two, 51, 48), HasSubstr("do not move forward"));
  EXPECT_THAT(error(two, 52, 19), HasSubstr("encoding, number 19"));
  EXPECT_THAT(error(two, 54, 31), HasSubstr("2^31"));
  EXPECT_THAT(error(two, 72, 1), HasSubstr("do not add up"));
  const std::string three = miniseed3_record("FDSN:XX_C__H_N_Z", block);
  EXPECT_THAT(error(three, 70, 0x55), HasSubstr("CRC"));
  EXPECT_THAT(error(three, 39, 0x7F), HasSubstr("the limit is 16777216"));
}

TEST(MiniseedSplitter, DamageCostsOnlyTheRecordsThatItTouches) {
  std::mt19937 random(4);
  const std::vector blocks = {counts("XX.C..HNZ", 0, 200), counts("XX.C..HNZ", 400, 200)};
  const std::string hurt = encode(counts("XX.C..HNZ", 200, 200));
  for (int round = 0; round < 300; ++round) {
    // Cut anywhere in its samples, as when a sender restarts.
    const std::string bytes = encode(blocks[0]) + hurt.substr(0, 1 + random() % 250) +
                              std::string(random() % 3 * 20, '#') + encode(blocks[1]);
    const Split found = split(bytes, 1 + random() % 600);
    ASSERT_EQ(found.blocks, blocks) << round;
    ASSERT_EQ(found.errors.size(), 1) << round;
  }
}

TEST(MiniseedSplitter, RandomDamageGivesTheSameRecordsHoweverTheBytesArrive) {
  std::mt19937 random(5);
  const SampleBlock block = counts("XX.C..HNZ", 0, 300);
  const std::string good = encode(block) + miniseed3_record("FDSN:XX_C__H_N_Z", block);
  for (int round = 0; round < 2000; ++round) {
    std::string bytes = good;
    for (int i = 0; i < 3; ++i)
      bytes[random() % 3 * 512 + random() % 80] = static_cast<char>(random());
    const auto sizes = [&](std::size_t piece) {
      std::vector<std::pair<TimeNs, std::size_t>> found;
      for (const SampleBlock& one : split(bytes, piece).blocks) {
        found.emplace_back(one.start_ns, one.values.size());
      }
      return found;
    };
    ASSERT_EQ(sizes(1 + random() % 100), sizes(bytes.size())) << round;
  }
}

TEST(ChannelCodes, EveryNameGetsCodesOfItsOwn) {
  ChannelCodes codes;
  EXPECT_EQ(codes.codes_of("CE.24386.01.HNE").name(), "CE.24386.01.HNE");
  EXPECT_EQ(codes.codes_of("L3").name(), "XX.L3.PL.HN1");
  for (const char* name : {"l3", "L 3", "XX.L3.PL.HN1", "2", "", "屋上", "A.TOOLONG..HNE", "L3"}) {
    const std::string given = codes.codes_of(name).name();
    EXPECT_TRUE(SeedCodes::parse(given)) << given;
    EXPECT_EQ(codes.channel_of(given), name);
  }
}

TEST(Miniseed, PublishedRecordsReadToTheirPublishedValues) {
  const auto folder = tests::optional_data("data/formats");
  SKIP_WITHOUT(folder);
  std::vector<double> one_to_fifty(50);
  std::iota(one_to_fifty.begin(), one_to_fifty.end(), 1);
  int checked = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    std::filesystem::path path = entry.path();
    if (!path.extension().string().starts_with(".mseed")) continue;
    const Split found = split(tests::read_file(path));
    EXPECT_THAT(found.errors, testing::IsEmpty()) << path;
    if (path.string().ends_with("Endian.mseed")) {
      EXPECT_EQ(values_of(found), one_to_fifty) << path;
      ++checked;
    } else if (path.string().find("sinusoid") != std::string::npos) {
      const std::string json = tests::read_file(path.replace_extension(".json"));
      std::istringstream numbers(json.substr(json.find('[', json.find("\"Data\"")) + 1));
      std::vector<double> published;
      char comma = ',';
      for (double value = 0; comma == ',' && numbers >> value >> comma;) published.push_back(value);
      EXPECT_EQ(values_of(found), published) << path;
      ++checked;
    }
  }
  EXPECT_EQ(checked, 21);
}

}  // namespace
}  // namespace plumbline::ingest
