#include "fs/data/hot_files.h"

#include <gtest/gtest.h>

namespace mostfs {
namespace {

using namespace std::chrono_literals;

constexpr InodeId kBusyFile{7};

TEST(HotFiles, ASteadyRateIsShownAsItIsAndThenFadesAway) {
  HotFiles files;
  TimePoint now;
  while (now < TimePoint(10min + 20s)) files.count(kBusyFile, Direction::write, 4096, now += 100ms);
  const FileHeat heat = files.heat_of(kBusyFile, now).value();
  EXPECT_NEAR(heat.writes_per_second, 10, 0.1);
  EXPECT_NEAR(heat.written_bytes_per_second, 40960, 400);
  EXPECT_EQ(heat.reads_per_second, 0);
  EXPECT_EQ(files.heat_of(kBusyFile, now + 1min).value().writes_per_second,
            heat.writes_per_second / 2);
  EXPECT_FALSE(files.heat_of(kBusyFile, now + 20min));
  EXPECT_TRUE(files.busiest(now + 24h).empty());
}

TEST(HotFiles, AScanNeitherHidesABusyFileNorLendsItCounts) {
  HotFiles files;
  const TimePoint now;
  for (uint64_t i = 0; i < 100'000; ++i) {
    files.count(InodeId{100 + i}, Direction::read, 1, now);
    if (i >= 40'000 && i % 100 == 0) files.count(kBusyFile, Direction::read, 1, now);
  }
  const std::vector<InodeId> busiest = files.busiest(now);
  ASSERT_EQ(busiest.size(), HotFiles::kEntriesPerSet << HotFiles::kSetBits);
  EXPECT_EQ(busiest[0], kBusyFile);
  EXPECT_NEAR(files.heat_of(kBusyFile, now).value().reads_per_second, 10, 0.1);
  EXPECT_EQ(files.heat_of(busiest[1], now).value().reads_per_second, 1.0 / 60);

  files.forget(kBusyFile);
  EXPECT_FALSE(files.heat_of(kBusyFile, now));
}

}  // namespace
}  // namespace mostfs
