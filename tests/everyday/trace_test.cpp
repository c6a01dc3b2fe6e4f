#include "tests/everyday/trace.h"

#include <gtest/gtest.h>

#include <sstream>

#include "extent/units.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

Result<Trace> trace_of(const std::string& text) {
  std::istringstream stream(text);
  return parse_trace(stream);
}

TEST(Trace, LaysTheWindowsThatItTouchesEndToEnd) {
  // The first request crosses from window 9 into window 10, and the second is in window 3.
  const Result<Trace> trace = trace_of("100,R,20971008,1024\n100.5,W,6291968,512\n");
  ASSERT_TRUE(trace.ok());
  EXPECT_EQ(trace->file_bytes, 3 * kExtentBytes);
  const std::vector<TracedRequest> expected = {{0s, Direction::read, 2 * kExtentBytes - 512, 1024},
                                               {500ms, Direction::write, 512, 512}};
  EXPECT_EQ(trace->requests, expected);
}

TEST(Trace, TakesTheFormsThatEditorsAndSpreadsheetsSave) {
  const std::vector<TracedRequest> expected = {{0s, Direction::read, 0, 512},
                                               {1s, Direction::write, 512, 512}};
  for (const char* text :
       {"0,R,0,512\n1,W,512,512", "0,R,0,512\r\n1,W,512,512\r\n", "0,R,0,512\r1,W,512,512\r",
        "0;R;0;512;\n1\tW\t512\t512\n",
        "\xef\xbb\xbfSeconds,R|W,Offset,Length\n0,R,0,512\n1,W,512,512\n",
        "# A comment\n\n0, read, 0, 512\n,,,\n\"1e0\",\"w\",\"512\",\"512\"\n"}) {
    const Result<Trace> trace = trace_of(text);
    ASSERT_TRUE(trace.ok()) << trace.error().message();
    EXPECT_EQ(trace->requests, expected) << text;
  }
}

TEST(Trace, AnErrorNamesTheLineAndTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"#N/A,R,0,512", "the time '#N/A'"},
      {"6,5;R;0;512", "the time '6,5'"},
      {"6 R 0 512", "'6 R 0 512' is not four fields"},
      {"6,R,0,512,7", "'6,R,0,512,7' is not four fields"},
      {"seconds,R|W,length,offset", "the time 'seconds'"},
      {"nan,R,0,512", "the time 'nan'"},
      {"4,R,0,512", "the time 4 is before 5"},
      {"1e12,R,0,512", "the time 1e12 is over a year"},
      {"6,D,0,512", "the second field is 'D'"},
      {"6,R,-1,512", "the offset '-1'"},
      {"6,R,1.4E+11,512", "the offset '1.4E+11'"},
      {"6,R,18446744073709551615,512", "the offset '18446744073709551615'"},
      {"6,R,0,0", "the length '0'"},
      {"6,R,0,4K", "the length '4K'"},
      {"6,R,0,9999999999", "the length '9999999999'"},
      {std::string(3, '\0'), "it has zero bytes"},
      {std::string(5000, '1'), "it is longer than"}};
  for (const auto& [line, cause] : cases) {
    const Result<Trace> trace = trace_of("5,R,0,512\r\n\r\n" + line);
    ASSERT_FALSE(trace.ok()) << line;
    EXPECT_TRUE(trace.error().message().starts_with("line 3: " + cause)) << trace.error().message();
  }
}

TEST(Trace, RefusesWhatHoldsNoRequests) {
  EXPECT_FALSE(trace_of("\n# Nothing\n").ok());
  EXPECT_EQ(read_trace("/nonexistent/trace.csv").error().code(), Errc::not_found);
  EXPECT_EQ(raw(read_trace("/").error().code()), EISDIR);
}

}  // namespace
}  // namespace mostfs::testing
