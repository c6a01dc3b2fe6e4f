#include "tuner/load_history.h"

#include <gtest/gtest.h>

namespace mostfs {
namespace {

using namespace std::chrono_literals;

LoadSample three_reads_and_a_write() {
  return {.foreground = {4, 500ms}, .foreground_reads = {3, 300ms}};
}

TEST(LoadHistory, CountsTheIntervalThatIsUnderWay) {
  const ForegroundLoad load =
      LoadHistory(TimePoint()).load(three_reads_and_a_write(), TimePoint(1s));
  EXPECT_EQ(load.total.reads, 3U);
  EXPECT_EQ(load.recent.writes, 1U);
  EXPECT_EQ(load.recent.seconds, 0.5);
  EXPECT_EQ(load.recent_time, 1s);
}

TEST(LoadHistory, RecentRequestsAreForgottenAndTotalsAreNot) {
  TimePoint now;
  LoadHistory history(now);
  for (int i = 0; i < 300; ++i) history.add(three_reads_and_a_write(), now += 200ms);
  EXPECT_EQ(history.load({}, now).recent_time, 10s);
  EXPECT_EQ(history.load({}, now).recent.reads, 150U);

  for (int i = 0; i < 10; ++i) history.add({}, now += 1s);
  EXPECT_EQ(history.load({}, now).recent.reads, 0U);
  EXPECT_EQ(history.load({}, now).total.reads, 900U);
}

}  // namespace
}  // namespace mostfs
