#include "fs/options/config_file.h"

#include <fmt/core.h>
#include <gtest/gtest.h>

namespace mostfs {
namespace {

using namespace std::string_literals;

// Returns "line:key=value " for each entry, or the error.
std::string config_reading(std::string_view bytes) {
  const auto entries = parse_config(bytes);
  if (!entries.ok()) return entries.error().message();
  std::string text;
  for (const ConfigEntry& entry : *entries) {
    text += fmt::format("{}:{}={} ", entry.line, entry.key, entry.value.value_or("(flag)"));
  }
  return text;
}

template <class Unit>
std::string as_wide_bytes(std::basic_string_view<Unit> text, bool big_endian) {
  std::string bytes;
  for (const Unit unit : text) {
    for (size_t i = 0; i < sizeof unit; ++i) {
      bytes += static_cast<char>(unit >> 8 * (big_endian ? sizeof unit - 1 - i : i));
    }
  }
  return bytes;
}

constexpr std::string_view kCleanReading = "2:device=/é😀 3:commit=1.50 4:ro=(flag) ";

TEST(ConfigFile, ReadsTheSameHoweverItWasSaved) {
  for (const char* text :
       {"{\n\"device\": \"/é😀\",\n\"commit\": 1.50,\n\"ro\": true\n}\n",
        "\ufeff{\r\n\"device\": \"/é😀\",\r\n\"commit\": 1.50,\r\n\"ro\": true\r\n}\r\n",
        "{ // old Mac\r\"device\": \"/é😀\",\r\"commit\": 1.50,\r\"ro\": true}",
        "/* caf\xe9 **/ {\n\"device\": \"/é😀\", // a\n\"commit\": 1.50,\n\"ro\": true,\n} // end",
        "{\n\t\"device\":\"\\/\\u00e9\\ud83d\\ude00\",\n\"commit\":\"1.50\",\n\"ro\":true}"}) {
    EXPECT_EQ(config_reading(text), kCleanReading) << text;
  }
}

TEST(ConfigFile, ReadsUtf16AndUtf32WithOrWithoutAMark) {
  const std::u16string_view utf16 =
      u"\ufeff{\r\n\"device\": \"/é😀\",\r\n\"commit\": 1.50,\r\n\"ro\": true}";
  const std::u32string_view utf32 =
      U"\ufeff{\r\n\"device\": \"/é😀\",\r\n\"commit\": 1.50,\r\n\"ro\": true}";
  for (const bool big_endian : {false, true}) {
    for (const size_t skip : {0, 1}) {
      EXPECT_EQ(config_reading(as_wide_bytes(utf16.substr(skip), big_endian)), kCleanReading);
      EXPECT_EQ(config_reading(as_wide_bytes(utf32.substr(skip), big_endian)), kCleanReading);
    }
  }
}

TEST(ConfigFile, AFaultIsReportedWithLineAndCause) {
  const std::pair<std::string, const char*> cases[] = {
      {"", "line 1: The document is empty."},
      {"{\r\n\"a\": 1\r\n\"b\": 2}", "line 3: Missing a comma or '}' after an object member."},
      {"{\n\"a\": 1,\n\"a\": 2}", "line 3: a is already set on line 2"},
      {"{\n\"a\": null}", "line 2: a must be a string, a number, true or false"},
      {"{\n\"a\": \"caf\xe9\"}", "line 2: a string is not valid UTF-8; save the file as UTF-8"},
      {"{\n\"a\": \"b\n}", "line 2: a string lacks its closing quote, or holds a tab or a control"},
      {"{\n“a”: 1}", "line 2: names and strings go in straight double quotes"},
      {"{\n\"a\": NaN}", "line 2: expected a string in double quotes, a number, true or false"},
      {"```json\n{}\n```", "line 1: remove the Markdown fence around the JSON"},
      {"{\n# note\n}", "line 2: a comment starts with //, not #"},
      {"{}\n\0{}"s, "line 2: a NUL byte; this is not a text file"},
      {"{}\n{}", "line 2: The document root must not be followed by other values."},
      {"\xff\xfe{\0\n\0\x00\xdc}\0"s, "line 2: not valid UTF-16 or UTF-32; save it as UTF-8"},
      {"true", R"(line 1: expected one object, such as {"policy": "most"})"}};
  for (const auto& [text, message] : cases) EXPECT_EQ(config_reading(text), message);
}

TEST(ConfigFile, NestingIsRefusedAtItsFirstLevel) {
  const std::string deep(500'000, '[');
  EXPECT_TRUE(config_reading(deep).starts_with("line 1: expected one object"));
  EXPECT_TRUE(config_reading("{\"a\":" + deep).starts_with("line 1: a must be a string"));
  EXPECT_TRUE(config_reading(R"({"a": {"ro": true}})").starts_with("line 1: a must be a string"));
}

TEST(ConfigFile, EveryTruncationIsAnError) {
  const std::string whole =
      "{\"device\": \"/é😀\\u00e9\", /* c */ \"commit\": 1.5e0, \"ro\": true}";
  for (size_t size = 0; size < whole.size(); ++size) {
    EXPECT_FALSE(parse_config(whole.substr(0, size)).ok()) << size;
  }
}

}  // namespace
}  // namespace mostfs
