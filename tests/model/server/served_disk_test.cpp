#include "tests/model/server/served_disk.h"

#include <gtest/gtest.h>

#include <set>

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

class ServedDiskTest : public ::testing::Test {
 protected:
  void SetUp() override { renew(); }
  void renew() { disk_ = std::move(*ServedDisk::create("size_mib=1,profile=nvme,cache=on")); }

  // Fills two sectors.
  bool write(char letter, uint64_t offset_bytes = 0) {
    const std::string data(2 * kTornSectorBytes, letter);
    return disk_->start({DiskOperation::write, offset_bytes, data.size(), now_}, data).ok();
  }

  bool flush() {
    const DiskRequest request{.arrival = now_};
    if (!disk_->start(request).ok()) return false;
    disk_->finish(request);
    return true;
  }

  // What the first two sectors can hold when the power is cut after the steps; '-' is zeros.
  template <class Steps>
  std::set<std::string> outcomes(Steps steps) {
    std::set<std::string> seen;
    for (uint64_t seed = 0; seed < 500; ++seed) {
      renew();
      steps();
      Random random(seed);
      disk_->lose_power(random);
      seen.insert({sector(0), sector(1)});
    }
    return seen;
  }

  char sector(uint64_t index) {
    const std::string_view bytes(&disk_->store().bytes()[index * kTornSectorBytes],
                                 kTornSectorBytes);
    EXPECT_EQ(bytes.find_first_not_of(bytes[0]), std::string_view::npos) << "torn inside a sector";
    return bytes[0] == 0 ? '-' : bytes[0];
  }

  std::unique_ptr<ServedDisk> disk_;
  TimePoint now_;
};

using SectorOutcomes = std::set<std::string>;

TEST(ServedDisk, TakesItsFlushTimeForFlushesAlone) {
  const auto disk = std::move(*ServedDisk::create("size_mib=1,flush_us=30000"));
  const TimePoint now;
  EXPECT_EQ(*disk->start({DiskOperation::flush, 0, 0, now}), now + 30ms);
  EXPECT_EQ(*disk->start({DiskOperation::read, 0, 4096, now}), now);
}

TEST_F(ServedDiskTest, AnySectorsOfUnflushedWritesSurviveACut) {
  const auto steps = [&] {
    write('a');
    write('b');
  };
  EXPECT_EQ(outcomes(steps),
            (SectorOutcomes{"--", "-a", "-b", "a-", "aa", "ab", "b-", "ba", "bb"}));
}

TEST_F(ServedDiskTest, ACutNeverGoesBackPastAFlush) {
  const auto steps = [&] {
    write('a');
    now_ += 1s;
    flush();
    write('b');
  };
  EXPECT_EQ(outcomes(steps), (SectorOutcomes{"aa", "ab", "ba", "bb"}));
}

TEST_F(ServedDiskTest, AFlushDoesNotCoverAWriteInFlight) {
  const auto steps = [&] {
    write('a');
    flush();
  };
  EXPECT_TRUE(outcomes(steps).contains("--"));
}

TEST_F(ServedDiskTest, AFailedFlushMakesNothingDurable) {
  const auto steps = [&] {
    write('a');
    now_ += 1s;
    EXPECT_TRUE(disk_->configure("fail=flush").ok());
    EXPECT_FALSE(flush());
  };
  EXPECT_TRUE(outcomes(steps).contains("--"));
}

TEST_F(ServedDiskTest, WithoutACacheACutLosesNothing) {
  const auto steps = [&] {
    write('a');
    EXPECT_TRUE(disk_->configure("cache=off").ok());
    write('b');
  };
  EXPECT_EQ(outcomes(steps), SectorOutcomes{"bb"});
}

TEST_F(ServedDiskTest, FailsOnlyTheChosenRequestsAndCountsThem) {
  ASSERT_TRUE(disk_->configure("fail=write fail_after=1 fail_count=1 fail_to_byte=1024\n").ok());
  EXPECT_TRUE(write('a'));
  EXPECT_TRUE(write('x', 1024));
  EXPECT_TRUE(flush());
  EXPECT_FALSE(write('b'));
  EXPECT_EQ(sector(0), 'a');
  EXPECT_TRUE(write('c'));
  EXPECT_EQ(disk_->counters_json(),
            R"({"reads": 0, "read_bytes": 0, "writes": 3, "written_bytes": 3072, "flushes": 1, )"
            "\"failures\": 1}\n");
}

TEST_F(ServedDiskTest, ABadSettingIsNamedAndChangesNothing) {
  for (const std::string bad : {"profile=tape", "slowdown=0", "seed=x", "cache", "colour=red"}) {
    const Status refused = disk_->configure("fail=all," + bad);
    ASSERT_FALSE(refused.ok()) << bad;
    EXPECT_EQ(refused.error().message(), "bad setting '" + bad + "'");
  }
  EXPECT_FALSE(disk_->configure("fail=all,size_mib=2").ok());
  EXPECT_TRUE(write('a'));
}

TEST_F(ServedDiskTest, CongestionDelaysAnswersUntilItEnds) {
  const auto latency = [&](std::string_view settings) {
    EXPECT_TRUE(disk_->configure(settings).ok());
    now_ += 10s;
    return *disk_->start({DiskOperation::read, 0, 4096, now_}) - now_;
  };
  const Duration idle = latency("");
  EXPECT_EQ(latency("slowdown=3,delay_us=1000"), 3 * idle + 1ms);
  EXPECT_EQ(latency("slowdown=1,delay_us=0"), idle);
  EXPECT_EQ(latency("profile=instant"), 0s);
}

}  // namespace
}  // namespace mostfs::testing
