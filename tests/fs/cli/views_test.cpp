#include <gtest/gtest.h>

#include <fstream>

#include "fs/cli/views/hot_text.h"
#include "fs/cli/views/prometheus_text.h"
#include "fs/cli/views/status_text.h"
#include "fs/cli/views/top_view.h"
#include "fs/cli/views/where_text.h"
#include "tests/fs/control/sample_report.h"

namespace mostfs {
namespace {

using namespace std::chrono_literals;
using testing::sample_report;

#define EXPECT_HOLDS(text, part) EXPECT_NE((text).find(part), std::string::npos) << (text)

std::string monitoring_page() {
  std::string page;
  std::getline(std::ifstream(MONITORING_PAGE), page, '\0');
  return page;
}

// A view of reads from the performance device at these rates, sampled every 2 s.
TopView view_of_reads(const std::vector<uint64_t>& mib_per_second) {
  TopView view;
  StatusReport report = sample_report();
  TimePoint time;
  view.add(report, time);
  for (const uint64_t rate : mib_per_second) {
    report.volume.devices.performance.read_bytes += 2 * rate * kMiB;
    view.add(report, time += 2s);
  }
  return view;
}

std::string first_read_chart(const TopView& view, const Screen& screen) {
  for (const std::string& line : view.frame(screen)) {
    if (line.starts_with("  read")) return line;
  }
  return {};
}

TEST(StatusText, IsWhatTheManualShows) {
  const std::string text = status_text(sample_report());
  EXPECT_NE(monitoring_page().find("$ mostfs status /mnt\n" + text + "```"), std::string::npos)
      << text;
}

TEST(StatusText, TroubleStandsOut) {
  StatusReport report = sample_report();
  report.volume.devices.capacity.errors = 3;
  EXPECT_HOLDS(status_text(report), "State        3 DEVICE ERRORS, read-write\n");
  report.volume.failure = "a flush failed";
  EXPECT_HOLDS(status_text(report), "State        FAILED, now read-only: a flush failed\n");
}

TEST(StatusText, SaysHowTheLastScrubEnded) {
  StatusReport report;
  EXPECT_HOLDS(status_text(report), "Last scrub   never\n");
  report.volume.last_scrub = LastScrub{kJobFailed, 60, kGiB, 2, 1};
  EXPECT_HOLDS(status_text(report), "Last scrub   FAILED 1970-01-01 00:01 UTC, 1.00 GiB checked");
  EXPECT_HOLDS(status_text(report), "faults: 2 repaired,");
  EXPECT_HOLDS(prometheus_text(report), "mostfs_last_scrub_failed{uuid=\"\"} 1\n");
}

TEST(StatusText, AnEmptyReportDividesByNothing) {
  EXPECT_HOLDS(status_text({}), "0 B of 0 B used (0%), 0 B free");
}

TEST(StatusText, LongTextFoldsBetweenWords) {
  EXPECT_EQ(headed_lines("Head", "one two three a-word-longer-than-a-line end", 26),
            "Head         one two three\n"
            "             a-word-longer-than-a-line\n"
            "             end\n");
}

TEST(Views, NamesCannotControlTheTerminal) {
  StatusReport report = sample_report();
  const std::string name = "a\x1b[2J\n\xff";
  report.volume.label = report.volume.activity = report.volume.devices.capacity.path = name;
  report.volume.failure = name;
  TopView view;
  view.add(report, {});

  std::string all = status_text(report) + prometheus_text(report) + where_text({{{name}}});
  all += hot_text({{name}}) + hot_json({{name}}).pretty();
  for (const std::string& line : view.frame({})) all += line;
  EXPECT_EQ(all.find_first_of("\x1b\xff"), std::string::npos);
  EXPECT_HOLDS(all, R"(a\x1b[2J\x0a\xff)");
}

TEST(WhereText, HasATotalOnlyForSeveralRows) {
  WhereTable table{{{"/mnt/a", 2, {kMiB, 0, 4096}}}, {"total", 3, {kMiB, kGiB, 4096}}};
  const std::string one_row =
      "Performance   Capacity   Mirrored    Files  Path\n"
      "   1.00 MiB        0 B   4.00 KiB        2  /mnt/a\n";
  EXPECT_EQ(where_text(table), one_row);
  table.rows.push_back({"/mnt/b", 1, {0, kGiB, 0}});
  EXPECT_EQ(where_text(table), one_row +
                                   "        0 B   1.00 GiB        0 B        1  /mnt/b\n"
                                   "   1.00 MiB   1.00 GiB   4.00 KiB        3  total\n");
  EXPECT_EQ(to_json(table)["capacity_bytes"].count(), kGiB);
  EXPECT_EQ(to_json(table)["paths"].children().at(1)["path"].text(), "/mnt/b");
}

TEST(HotText, IsWhatTheManualShows) {
  const std::string text =
      hot_text({{"/mnt/db/main", {1600, 500, 12 * kMiB, 4 * kMiB}, {kGiB, 0, 512 * kMiB}},
                {"/mnt/backup.tar", {80, 0, 80 * kMiB, 0}, {0, 38 * kGiB, 0}}});
  EXPECT_NE(monitoring_page().find("$ mostfs hot /mnt\n" + text + "```"), std::string::npos)
      << text;
}

TEST(PrometheusText, UsesBaseUnitsAndEscapesLabels) {
  StatusReport report = sample_report();
  report.volume.uuid = "u";
  report.volume.label = "a\"b\\c\n";
  const std::string text = prometheus_text(report);
  EXPECT_HOLDS(text, R"(mostfs_volume_info{uuid="u",label="a\"b\\c\\x0a",policy="most"} 1)");
  EXPECT_HOLDS(text, "mostfs_device_latency_seconds{uuid=\"u\",tier=\"capacity\"} 0.00041\n");
  EXPECT_HOLDS(text,
               "# TYPE mostfs_free_bytes gauge\nmostfs_free_bytes{uuid=\"u\"} 343597383680\n");
  EXPECT_HOLDS(text,
               "# TYPE mostfs_migrated_bytes_total counter\n"
               "mostfs_migrated_bytes_total{uuid=\"u\",reason=\"mirror\"} 13958643712\n");
}

TEST(PrometheusText, GivesAShareOnlyIfThereWereRequests) {
  StatusReport report;
  report.volume.devices.performance.foreground.reads = 3;
  report.volume.devices.capacity.foreground.reads = 1;
  const std::string text = prometheus_text(report);
  EXPECT_HOLDS(text, "mostfs_performance_read_ratio{uuid=\"\",period=\"mount\"} 0.75\n");
  EXPECT_EQ(text.find("period=\"recent\""), std::string::npos);
}

TEST(PrometheusText, EveryMetricIsInTheManual) {
  const std::string page = monitoring_page();
  std::istringstream text(prometheus_text(sample_report()));
  for (std::string line; std::getline(text, line);) {
    if (line.starts_with('#')) continue;
    const std::string metric = line.substr(0, line.find('{'));
    EXPECT_NE(page.find("`" + metric + "`"), std::string::npos) << metric;
  }
}

TEST(TopView, ChartsRatesAgainstThePeakInView) {
  const TopView view = view_of_reads({800, 0, 1, 40, 80, 20});
  EXPECT_EQ(first_read_chart(view, {.columns = 45}),
            "  read        20.0 MiB/s   800 MiB/s   █ ▁▁▁▁");
  EXPECT_EQ(first_read_chart(view, {.columns = 43}), "  read        20.0 MiB/s  80.0 MiB/s   ▁▄█▂");
  EXPECT_EQ(first_read_chart(view, {.columns = 43, .unicode = false}),
            "  read        20.0 MiB/s  80.0 MiB/s   _=#.");
}

TEST(TopView, FitsAStandardTerminalAndSurvivesATinyOne) {
  const TopView view = view_of_reads(std::vector<uint64_t>(100, 5));
  const auto frame = view.frame({.unicode = false});
  for (const std::string& line : frame) EXPECT_LT(line.size(), 81U) << line;
  EXPECT_TRUE(frame.back().ends_with("offloaded."));
  EXPECT_EQ(view.frame({.columns = 1, .rows = 10}).size(), 10U);
}

TEST(TopView, SharesAndQueuesAreThoseOfTheInterval) {
  TopView view = view_of_reads({});
  StatusReport report = sample_report();
  report.volume.devices.performance.foreground.reads += 90;
  report.volume.devices.performance.foreground.seconds += 3;
  report.volume.devices.capacity.foreground.reads += 10;
  view.add(report, TimePoint(2s));
  EXPECT_HOLDS(view.log_line(), " 45       1.50          5       0.00       0.90           -\n");

  view.add(report, TimePoint(4s));
  EXPECT_HOLDS(view.log_line(), " 0       4.00          0       2.00          -           -\n");
  std::string screen;
  for (const std::string& line : view.frame({})) screen += line;
  EXPECT_HOLDS(screen, "Fast reads             -         90%");
}

TEST(TopView, ForgetsTheOldestHistory) {
  std::vector<uint64_t> rates(TopView::kMaxIntervals + 1, 1);
  rates[0] = 900;
  EXPECT_HOLDS(first_read_chart(view_of_reads(rates), {.columns = 2000}), "MiB/s  1.00 MiB/s");
}

TEST(TopView, CountersThatStartAgainGiveNoSpike) {
  TopView view = view_of_reads({});
  StatusReport remounted;
  remounted.volume.devices.performance.read_bytes = 3 * kMiB;
  view.add(remounted, TimePoint(1s));
  EXPECT_TRUE(view.log_line().starts_with("       3.00        0.00 ")) << view.log_line();
  EXPECT_EQ(view.log_line().size(), TopView::log_heading().size());
}

#undef EXPECT_HOLDS

}  // namespace
}  // namespace mostfs
