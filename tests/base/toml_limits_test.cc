#include <gmock/gmock.h>

#include "base/toml_table.h"
#include "tests/support/repeated.h"

namespace plumbline {
namespace {

using testing::HasSubstr;
using tests::repeated;

std::string error_for(const std::string& text) {
  try {
    TomlTable::parse(text, "a.toml");
    return "";
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
}

TEST(TomlLimits, AKeyMayHaveSixteenParts) {
  EXPECT_EQ(error_for(repeated("a.", 15) + "a = 1.5"), "");
  for (const std::string& key :
       {repeated("a.", 16), repeated("a.", 100'000), repeated(R"("=" . ']'.)", 50'000)}) {
    for (const std::string& line :
         {key + "a = 1", "[" + key + "a]", "[[" + key + "a]]", "b = {" + key + "a = 1}"}) {
      EXPECT_EQ(error_for("\n" + line),
                "a.toml:2: more than the limit of 16 dotted parts in one key");
    }
  }
}

TEST(TomlLimits, ListsAndTablesMayBeSixteenDeep) {
  EXPECT_EQ(error_for("a = " + repeated("[", 16) + repeated("]", 16)), "");
  for (const char* opening : {"[", "{a = ", "[{a = ", "[\n"}) {
    EXPECT_THAT(error_for("a = " + repeated(opening, 17)), HasSubstr("limit of 16 lists"));
  }
}

TEST(TomlLimits, EntriesAndSizeAreBounded) {
  EXPECT_EQ(error_for("a = [" + repeated("1.5,", 99'000) + "]"), "");
  for (const std::string& text :
       {"a = [" + repeated("1,", 100'000) + "]", repeated("[[a]]\n", 100'001),
        repeated("[[a]]\nb.b.b.b.b.b.b.b.b.b = 1\n", 10'000)}) {
    EXPECT_THAT(error_for(text), HasSubstr("limit of 100000 keys"));
  }
  EXPECT_THAT(error_for(repeated(" ", 5 << 20)), HasSubstr("limit of 4194304 bytes"));
}

TEST(TomlLimits, StringsAndCommentsNeitherCountNorHideWhatFollows) {
  const std::string noise = repeated(".[{", 40);
  for (const std::string& line :
       {"# it's " + noise, R"(a = "\")" + noise + R"(\\")", "a = '" + noise + R"(\')",
        "a = \"\"\"\n\"" + noise + R"(\""""")", "a = '''" + noise + "\n'#''''",
        std::string(R"(a = ["", '', """""", '#'])")}) {
    EXPECT_EQ(error_for(line + "\n"), "") << line;
    EXPECT_THAT(error_for(line + "\n" + repeated("b.", 100'000) + "b = 1"), HasSubstr("dotted"));
  }
}

TEST(TomlLimits, OnlyALineFeedEndsAComment) {
  for (const char* separator : {"\r", "\v", "\f", "\u0085", "\u2028", "\u2029"}) {
    EXPECT_NO_FATAL_FAILURE(error_for("#" + (separator + repeated("a.", 100'000)) + "a = 1"));
  }
}

TEST(TomlLimits, AMillionNoBreakSpacesAreMendedInOnePass) {
  EXPECT_EQ(error_for("a" + repeated("\u00a0", 1'000'000) + "= 1 1").substr(0, 9), "a.toml:1:");
}

}  // namespace
}  // namespace plumbline
