#include <gtest/gtest.h>

#include <random>

#include "base/text_file.h"
#include "base/time.h"
#include "ingest/formats/csv_writer.h"
#include "ingest/formats/number.h"
#include "ingest/formats/row_reader.h"
#include "ingest/formats/table_file.h"
#include "ingest/samples/units.h"
#include "tests/ingest/formats/refusal.h"
#include "tests/support/files.h"

namespace plumbline::ingest {
namespace {

using namespace std::string_literals;
using tests::refused;

TEST(Time, ReadsTheSpellingsOfOneInstant) {
  constexpr TimeNs kInstant = 1'709'265'906'250'000'000;  // date -u -d 2024-03-01T04:05:06 +%s
  for (const char* text :
       {"2024-03-01T04:05:06.25Z", "2024-03-01 04:05:06,250", "2024/3/1 4:05:06.25 UTC",
        "2024-03-01T05:05:06.25+01:00", "2024-02-29T20:05:06.2500000001-0800"}) {
    EXPECT_EQ(parse_time(text), kInstant) << text;
  }
  EXPECT_EQ(format_time(kInstant), "2024-03-01T04:05:06.25Z");
  EXPECT_EQ(format_time(-1), "1969-12-31T23:59:59.999999999Z");
}

TEST(Time, RefusesWhatIsNoTimeOrIsAmbiguous) {
  for (const char* text : {"", "01/02/2024", "2023-02-29", "2024-03-01T24:00:00", "9999-01-01",
                           "2024-03-01T04:05:06 PST", "2024-03-01T04:05:06."}) {
    EXPECT_FALSE(parse_time(text)) << text;
  }
}

TEST(Time, ReadsBackWhatItFormats) {
  std::mt19937_64 random(1);
  std::uniform_int_distribution<TimeNs> times(-9'000'000'000 * kSecondNs,
                                              9'000'000'000 * kSecondNs);
  for (int trial = 0; trial < 2000; ++trial) {
    const TimeNs time = times(random);
    ASSERT_EQ(parse_time(format_time(time)), time);
  }
}

TEST(Units, ComparesWholeNames) {
  for (const char* name : {"m/s2", "M/S**2", "m/s^2", "m/s/s", "m/s²", "m s-2", "m_per_s2"}) {
    EXPECT_EQ(acceleration_unit(name), 1) << name;
  }
  EXPECT_EQ(acceleration_unit("CM/SEC/SEC"), 0.01);
  EXPECT_EQ(acceleration_unit("Gal"), 0.01);
  EXPECT_EQ(acceleration_unit("nm/s**2"), 1e-9);
  EXPECT_EQ(acceleration_unit("g"), 9.80665);
  for (const char* name : {"m/s", "M", "", "counts", "m/s**3", "kg", "rad/s2"}) {
    EXPECT_FALSE(acceleration_unit(name)) << name;
  }
}

TEST(TextFile, GivesTheSameTextHoweverItWasSaved) {
  for (const std::string& bytes : {"a\xC3\xA9\nb\n"s,
                                   "\xEF\xBB\xBF"
                                   "a\xC3\xA9\r\nb\r\n"s,
                                   "a\xE9\rb\r"s, "a\xE9\r\r\nb\n\x1A"s,
                                   "\xFF\xFE"
                                   "a\0\xE9\0\r\0\n\0b\0\n\0"s,
                                   "\0a\0\xE9\0\n\0b\0\n"s}) {
    EXPECT_EQ(decode_text(bytes, "f"), "aé\nb\n");
  }
}

TEST(TextFile, BelievesAnXmlDeclaration) {
  const std::string declaration = "<?xml version='1.0' encoding='Shift_JIS'?>";
  EXPECT_EQ(decode_text(declaration + "\x93\x8C", "f"), declaration + "東");
}

TEST(TextFile, SaysWhyAFileCannotBeRead) {
  const tests::ScratchFolder folder;
  EXPECT_TRUE(refused([&] { read_text(folder.path() / "absent"); }, "absent: cannot read"));
  EXPECT_TRUE(refused([&] { read_text(folder.path()); }, "is a folder"));
  EXPECT_TRUE(refused([&] { read_text(folder.write("big", "12345"), 4); }, "limit of 4 bytes"));
  EXPECT_TRUE(refused([] { decode_text("PK\x03\x04", "f"); }, "spreadsheet"));
  EXPECT_TRUE(refused([] { decode_text("abc\0defg"s, "f"); }, "not text"));
  EXPECT_TRUE(refused(
      [] {
        decode_text(
            "\xFF\xFE"
            "a\0b"s,
            "f");
      },
      "UTF-16LE but is damaged"));
}

TEST(Number, ReadsWholeCellsOnly) {
  EXPECT_EQ(parse_number("+1.5D+01"), 15);
  EXPECT_EQ(parse_number("\u2212,5", ','), -0.5);
  EXPECT_EQ(parse_grouped_number("-1.234.567,5", ','), -1234567.5);
  EXPECT_EQ(parse_grouped_number("1\u00a0234", '.'), 1234);
  for (const char* text :
       {"", "nan", "inf", "1e999", "1,5", "0.5-", "(1)", "+-1", "1 m", "0,123", "12,34,567"}) {
    EXPECT_FALSE(parse_grouped_number(text, '.')) << text;
  }
}

TEST(RowReader, ItsShortcutForNumbersAgreesWithTheCLibrary) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 20'000; ++trial) {
    std::string digits;
    for (auto count = 1 + random() % 18; count > 0; --count)
      digits += static_cast<char>('0' + random() % 10);
    digits.insert(random() % (digits.size() + 1), ".");
    const std::string line =
        (trial % 2 == 0 ? "-" : " ") + digits + (trial % 7 == 0 ? "e-3\n" : "\n");
    double value = 0;
    ASSERT_TRUE(RowReader(line, ',').next_numbers({&value, 1}, '.')) << line;
    ASSERT_EQ(value, std::stod(line)) << line;
  }
}

TEST(TableFile, ReadsOneTableHoweverItWasSaved) {
  for (const char* text : {
           "name,unit_cost\n\"Wall, \"\"dry\"\"\",1234.5\n",
           "Inventory, draft\n\n# a remark\n Unit Cost ;NAME;\n1.234,5;Wall, \"dry\";\n;;\n",
           "sep=\t\nname\tprice\tnotes\nWall, \"dry\"\t1,234.50\n",
           "```csv\n\"name\",\"unit_cost\"\n \"Wall, \"\"dry\"\"\" , \"1234,5\"\n```",
           "# name  unit_cost\n\"Wall, \"\"dry\"\"\"   1.2345e3\n",
       }) {
    const TableFile table(text, "t.csv", {"name", "unit_cost|price"});
    ASSERT_EQ(table.rows().size(), 1) << text;
    EXPECT_EQ(table.rows()[0].cells[table.column("name")], "Wall, \"dry\"") << text;
    EXPECT_EQ(table.number(table.rows()[0], table.column("unit_cost|price")), 1234.5) << text;
  }
}

TEST(TableFile, NamesTheLineAndColumnOfAFault) {
  const auto refuses = [](const char* text, const char* words) {
    return refused(
        [&] {
          const TableFile table(text, "t.csv", {"name", "count"});
          for (const auto& row : table.rows()) table.integer(row, table.column("count"));
        },
        words);
  };
  EXPECT_TRUE(refuses("\n\n", "t.csv: the file is empty"));
  EXPECT_TRUE(refuses("title\nname,cont\n",
                      R"(t.csv:2: there is no column "count"; the header has "name", "cont")"));
  EXPECT_TRUE(refuses("name,count\n\"a\nb\",1\nc,NaN\n",
                      R"(t.csv:4: column "count": "NaN" is not a number)"));
  EXPECT_TRUE(refuses("name,count\na\n", "the cell is empty"));
  EXPECT_TRUE(refuses("name,count\na,1.5\n", "not a whole number"));
  EXPECT_TRUE(refuses("name,count\na,1,5\n", "t.csv:2: the row has 3 cells"));
  EXPECT_TRUE(refuses("name,count,Count\n", "repeats column 2"));
  EXPECT_TRUE(refuses("name;count\na;1.200\n", "decimal mark or a thousands separator"));
  EXPECT_TRUE(refuses("name\tcount\na\t1,200\n", "decimal mark or a thousands separator"));
}

TEST(CsvWriter, KeepsTextFromBecomingAFormula) {
  CsvWriter csv;
  csv.text("=1+1")
      .text(" @a")
      .text("-L1")
      .text("a;=b")
      .number(-0.1)
      .number(NAN)
      .number(2.0 / 3, 3)
      .end_row();
  EXPECT_EQ(csv.str(), "'=1+1,' @a,'-L1,\"a;=b\",-0.1,,0.667\n");
}

TEST(CsvWriter, WritesWhatTheRowReaderReadsBack) {
  std::mt19937 random(1);
  constexpr std::string_view kAlphabet = "ab1 ,;\"\n\t#|";
  for (int trial = 0; trial < 2000; ++trial) {
    std::vector<std::string> cells(1 + random() % 4);
    CsvWriter csv;
    for (std::string& cell : cells) {
      cell = "a#\","[random() % 4];
      while (random() % 5 != 0) cell += kAlphabet[random() % kAlphabet.size()];
      csv.text(cell += 'z');
    }
    RowReader reader(csv.end_row().str(), ',');
    ASSERT_TRUE(reader.next());
    ASSERT_FALSE(reader.comment());
    ASSERT_EQ(std::vector<std::string>(reader.cells().begin(), reader.cells().end()), cells);
    ASSERT_FALSE(reader.next());
  }
}

}  // namespace
}  // namespace plumbline::ingest
