#include <fmt/format.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "ingest/formats/record_file.h"
#include "tests/ingest/formats/refusal.h"

namespace plumbline::ingest {
namespace {

using Values = std::vector<double>;

constexpr TimeNs kStartNs = 1'709'265'906 * kSecondNs;  // 2024-03-01T04:05:06Z

RecordFile parse(const std::string& text, std::optional<double> rate = std::nullopt) {
  return parse_record_file(text, "r.csv", {.sample_rate_hz = rate});
}

testing::AssertionResult refuses(const std::string& text, const std::string& words) {
  return tests::refused([&] { parse(text); }, words);
}

TEST(ColumnRecord, ReadsOneRecordHoweverItWasSaved) {
  const SampleBlock expected{"L0", 0, 100, {0.5, -1.25, 2}};
  for (const char* text : {
           "time_s,L0\n0,0.5\n0.01,-1.25\n0.02,2",
           "Time (s);L0;\r\n0,00;0,5;\r\n;;\r\n0,01;-1,25;\r\n0,02;2;\r\n",
           "L0\tt\n0.5\t0\n-1.25\t.01\n+2\t2e-2\n",
           "Tower A, 2024\n\n  time [ms]   L0\n  0  0,5\n 10 -1,25\n 20  2\n",
           "# made by hand\n# time,L0\n0,0.5\n# pause\n0.01,-1.25\n0.02,2\n",
           "time,L0\n# any, remark\n0,0.5\n0.01,-1.25\n0.02,2\n",
           "Station,1103\nGain,2\ntime,L0\nms,-\n0,0.5\n10,-1.25\n20,2\n",
           "\"time\",\"L0\"\n\"0,00\",\"0,5\"\n\"0,01\",\"\u22121,25\"\n\"0,02\",\"2\"\n",
           ",Sekunden,L0,Remarks\n0,0,0.5,first one\n1,0.01,-1.25,\n2,0.02,2,ok\n",
           "sep=|\ntime|L0\n00:00.00|0.5\n00:00.01|-1.25\n00:00.02|2\n",
           "Sample rate: 100 Hz\nL0\n0,5\n-1,25\n2,00\n",
           "# dt = 0.01\nindex,L0\n1,0.5\n2,-1.25\n3,2\n",
           "time\t\tL0\n0\t\t0.5\n0.01\t-1.25\n0.02\t\t2\n",
       }) {
    SCOPED_TRACE(text);
    const RecordFile record = parse(text);
    ASSERT_EQ(record.channels.size(), 1);
    EXPECT_EQ(record.channels[0].blocks, std::vector{expected});
    EXPECT_EQ(record.channels[0].units, RecordUnits::kUnstated);
    EXPECT_FALSE(record.channels[0].dated);
  }
}

TEST(ColumnRecord, ReadsDatesAndUnixTimes) {
  const SampleBlock expected{"L0", kStartNs, 50, {1, 2, 3}};
  for (
      const char* text : {
          "when,L0\n2024-03-01T04:05:06Z,1\n2024-03-01T04:05:06.02Z,2\n2024-03-01T04:05:06.04Z,3\n",
          "time L0\n2024-03-01 04:05:06.00 1\n2024-03-01 04:05:06.02 2\n2024-03-01 04:05:06.04 3\n",
          "Date;Time;L0\n2024-03-01;4:05:06;1\n2024-03-01;4:05:06,02;2\n2024-03-01;4:05:06,04;3",
          "timestamp,L0\n1709265906.00,1\n1709265906.02,2\n1709265906.04,3\n",
          "timestamp,L0\n1709265906000,1\n1709265906020,2\n1709265906040,3\n",
      }) {
    SCOPED_TRACE(text);
    const RecordChannel channel = parse(text).channels.at(0);
    EXPECT_TRUE(channel.dated);
    EXPECT_EQ(channel.blocks, std::vector{expected});
  }
}

TEST(ColumnRecord, ConvertsStatedUnitsAndSetsVelocityApart) {
  for (const char* header : {"time,a (g),b [cm/s²],c (m/s)\n", "time,a,b,c\ns,g,gal,m/s\n",
                             "Units: g\ntime a b (gal) c (m/s)\n"}) {
    std::string text = std::string(header) + "0,1,50,3\n0.01,1,50,3\n";
    if (header[0] == 'U') std::ranges::replace(text, ',', ' ');
    const RecordFile record = parse(text);
    ASSERT_EQ(record.channels.size(), 2) << header;
    EXPECT_EQ(record.channels[0].id, "a");
    EXPECT_EQ(record.channels[0].blocks[0].values[0], 9.80665);
    EXPECT_EQ(record.channels[1].blocks[0].values[0], 0.5);
    EXPECT_EQ(record.other_channels.at(0).units, RecordUnits::kMetresPerSecond);
  }
}

TEST(ColumnRecord, ReadsARowOfUnitsHoweverItIsWordedOrSaysThatItCannot) {
  const std::string table = "\ntime,a,b\n0,1,2\n0.01,1,2\n";
  for (const char* row :
       {"# Units: g (9.81 m/s2)", "# Units: [g]", "# Units: \"g\"", "Units,s,g,g", "s,g,g",
        "# Units: time in s, acceleration in g", "# sample rate: 100 Hz, units: g",
        "# Acceleration units: g", "# Data units = g", "# Acceleration in g"}) {
    EXPECT_EQ(parse(row + table).channels.at(0).blocks.at(0).values[0], 9.80665) << row;
  }
  EXPECT_TRUE(refuses("Units,s,g,gal" + table, "r.csv:1: the row names several units"));
  EXPECT_EQ(parse("# Units: gravities" + table).warnings.size(), 1);
}

TEST(ColumnRecord, NamesChannelsAfterTheFileWhereThereIsNoHeader) {
  EXPECT_EQ(parse("0 5\n0.02 6\n0.04 4\n").channels.at(0).id, "r");
  const RecordFile record = parse("El Centro, north and south\n0 5 1\n0.02 6 1\n0.04 4 1\n");
  EXPECT_EQ(record.channels.at(1).id, "r.3");
  EXPECT_EQ(parse("time,1,2\n0,5,1\n0.02,6,1\n").channels.at(1).id, "2");
  EXPECT_EQ(parse("0,05\n-0,25\n", 200).channels.at(0).blocks.at(0),
            (SampleBlock{"r", 0, 200, {0.05, -0.25}}));
}

TEST(ColumnRecord, FindsTheRateBehindRoundedTimes) {
  for (const auto& [rate, decimals] :
       {std::pair(128.0, 3), {256, 3}, {80, 2}, {60, 2}, {31.25, 3}, {200, 3}}) {
    std::string text = "time,a\n";
    for (int row = 0; row < 2000; ++row)
      text += fmt::format("{:.{}f},{}\n", row / rate, decimals, row % 7);
    const RecordFile record = parse(text);
    ASSERT_EQ(record.channels.at(0).blocks.size(), 1) << rate;
    EXPECT_EQ(record.channels[0].blocks[0].sample_rate_hz, rate);
    EXPECT_EQ(record.channels[0].blocks[0].values.size(), 2000) << rate;
    EXPECT_TRUE(record.warnings.empty()) << rate;
  }
}

TEST(ColumnRecord, MakesGapsOfMissingRowsAndEmptyCellsAndSaysSo) {
  const RecordFile record = parse("time,a,b\n0,1,5\n0.01,2,\n0.02,3,7\n1,4,8\n1.01,5,9\n");
  EXPECT_EQ(record.channels.at(0).blocks,
            (std::vector<SampleBlock>{{"a", 0, 100, {1, 2, 3}}, {"a", kSecondNs, 100, {4, 5}}}));
  EXPECT_EQ(record.channels.at(1).blocks.at(1), (SampleBlock{"b", kSecondNs / 50, 100, {7}}));
  EXPECT_EQ(record.warnings.size(), 2);
}

TEST(ColumnRecord, InterpolatesUnevenTimesAndSaysSo) {
  std::mt19937 random(1);
  std::string text = "time,ramp\n";
  for (int row = 0, ms = 0; row < 500; ++row, ms += 5 + static_cast<int>(random() % 11)) {
    text += fmt::format("{},{}\n", ms / 1e3, ms);
  }
  const RecordFile record = parse(text);
  ASSERT_EQ(record.channels.at(0).blocks.size(), 1);
  const SampleBlock& block = record.channels[0].blocks[0];
  for (std::size_t index = 0; index < block.values.size(); ++index) {
    ASSERT_NEAR(block.values[index], 1e3 * to_seconds(block.time_of(index)), 1e-3);
  }
  EXPECT_NE(record.warnings.at(0).find("uneven"), std::string::npos);
}

TEST(ColumnRecord, NamesTheLineAndTheCauseOfAFault) {
  const std::string good = "0.02,1,2\n0.03,1,2\n0.04,1,2\n";
  EXPECT_TRUE(refuses("", "r.csv: the file is empty"));
  EXPECT_TRUE(refuses("time,a\n", "no rows of numbers"));
  EXPECT_TRUE(refuses("time,a\n0,1\n", "only one row"));
  EXPECT_TRUE(refuses("time,a,b\n0,1,2\n0.01,NaN,2\n" + good,
                      R"(r.csv:3: column "a": "NaN" is not a number)"));
  EXPECT_TRUE(refuses("time,a,b\n0.01,NaN,NaN\n" + good, R"(r.csv:2: column "a": "NaN")"));
  EXPECT_TRUE(refuses("time,a,b\n#N/A,1,2\n" + good, R"(r.csv:2: column "time": "#N/A")"));
  EXPECT_TRUE(refuses("time,a,b\n" + good + "0.05,1\n", "r.csv:5: the row has 2 cells"));
  EXPECT_TRUE(refuses("time,a,b\n" + good + "0.05,1,2,3\n", "r.csv:5: the row has 4 cells"));
  EXPECT_TRUE(refuses("time,a\n" + good, "r.csv:1: the header has 2 names"));
  EXPECT_TRUE(
      refuses("time,a,b\n" + good + "0.04,1,2\n", "r.csv:5: the time \"0.04\" is no later"));
  EXPECT_TRUE(refuses("time,a,b\n" + good + "0,1,2\n", "r.csv:5: the time \"0\""));
  EXPECT_TRUE(refuses("time,a,A\n" + good, "two columns are named"));
  EXPECT_TRUE(refuses("time,a\n0,1\n10,2\n20,3\n", "time_ms"));
  EXPECT_TRUE(refuses("a,b\n5,1\n3,2\n", "no time column"));
}

TEST(ColumnRecord, RefusesAColumnThatFailsForGoodEarlyOn) {
  std::string text = "time,a,b\n0,1,2\n";
  for (int row = 1; row < 50; ++row) text += fmt::format("{},1,NaN\n", row / 100.0);
  EXPECT_TRUE(refuses(text, R"(r.csv:3: column "b": "NaN")"));
}

TEST(ColumnRecord, DoesNotGuessWhereAFileIsAmbiguous) {
  EXPECT_TRUE(refuses("0,01;2.5e-3\n0,02;2.6e-3\n", "one decimal mark"));
  EXPECT_TRUE(refuses("1,25\n2,75\n", "two numbers or one with a decimal comma"));
  EXPECT_TRUE(refuses("time_ms;a\n0;1.250\n10;2.500\n", "thousands separator"));
  EXPECT_TRUE(refuses("time;a\n0,00;1,5\n0,01;2.5\n0,02;1,5\n", R"(r.csv:3: column "a": "2.5")"));
  EXPECT_TRUE(
      refuses("time,a\n01/02/2024 10:00:00.00,1\n01/02/2024 10:00:00.01,2\n", "2026-03-01T"));
}

TEST(ColumnRecord, ReadsRandomValuesExactlyInRandomDialects) {
  std::mt19937 random(1);
  const auto one_of = [&](std::vector<std::string> choices) {
    return choices[random() % choices.size()];
  };
  for (int trial = 0; trial < 300; ++trial) {
    const std::string delimiter = one_of({",", ", ", ";", "\t", "  ", " | "});
    const std::string quote = one_of({"", "", "\""});
    const std::string line_end = one_of({"\n", "\r\n", "\r", "\n\n"});
    const bool commas = (delimiter[0] != ',' || !quote.empty()) && random() % 2 == 0;
    const auto cell = [&](double value) {
      std::string digits = fmt::format("{}", value);
      if (commas) std::ranges::replace(digits, '.', ',');
      return quote + digits + quote;
    };
    std::vector<Values> columns(1 + random() % 4, Values(3 + random() % 30));
    std::string text = one_of({"", "\xEF\xBB\xBF"}) +
                       one_of({"", "Tower; north, 2024" + line_end, "# 1 2 3" + line_end}) +
                       one_of({"time_s", "TIME", "t"});
    for (std::size_t column = 0; column < columns.size(); ++column)
      text += fmt::format("{}L{}", delimiter, column);
    for (std::size_t row = 0; row < columns[0].size(); ++row) {
      text += line_end + cell(static_cast<double>(row) / 200);
      for (Values& column : columns) {
        text += delimiter + cell(column[row] = std::normal_distribution(0.0, 3.0)(random));
      }
    }
    SCOPED_TRACE(text);
    const RecordFile record = parse(text);
    ASSERT_EQ(record.channels.size(), columns.size());
    for (std::size_t column = 0; column < columns.size(); ++column) {
      ASSERT_EQ(record.channels[column].blocks.at(0),
                (SampleBlock{fmt::format("L{}", column), 0, 200, columns[column]}));
    }
  }
}

}  // namespace
}  // namespace plumbline::ingest
