#include "tests/model/disk_model.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>
#include <queue>

#include "extent/units.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

constexpr TimePoint kStart{};
constexpr std::array kFlashDisks = {"optane", "nvme", "sata"};

DiskModel plain(std::string_view name) {
  return {disk_profile(name).value(), 1};
}

DiskModel soft(std::string_view name, uint64_t seed = 1) {
  return {realistic(disk_profile(name).value()), seed};
}

struct Load {
  int in_flight = 1;
  double write_share = 0;
  uint64_t bytes = kBlockBytes;
};

struct Outcome {
  double per_second = 0;
  Duration longest{};
};

// Each of the clients sends its next request, to a random place, as soon as it has an answer.
Outcome run(DiskModel disk, Load load) {
  constexpr int kRequests = 200'000;
  std::priority_queue<TimePoint, std::vector<TimePoint>, std::greater<>> answers;
  for (int client = 0; client < load.in_flight; ++client) answers.push(kStart);
  Random random(7);
  Outcome outcome;
  for (int request = 0; request < kRequests + load.in_flight; ++request) {
    const TimePoint now = answers.top();
    answers.pop();
    const DiskOperation operation =
        random.chance(load.write_share) ? DiskOperation::write : DiskOperation::read;
    const TimePoint answer = disk.complete_at(now, operation, random.below(kGiB), load.bytes);
    answers.push(answer);
    outcome.longest = std::max(outcome.longest, answer - now);
  }
  outcome.per_second = kRequests / std::chrono::duration<double>(answers.top() - kStart).count();
  return outcome;
}

double speed_ratio(DiskModel disk, DiskModel peer, Load load) {
  return run(std::move(disk), load).per_second / run(std::move(peer), load).per_second;
}

TEST(DiskModel, UnknownNameHasNoProfile) {
  EXPECT_FALSE(disk_profile("floppy"));
}

TEST(DiskModel, InstantDiskAnswersOnArrival) {
  for (const DiskOperation operation :
       {DiskOperation::read, DiskOperation::write, DiskOperation::flush}) {
    EXPECT_EQ(plain("instant").complete_at(kStart + 1s, operation, 0, kMiB), kStart + 1s);
    EXPECT_EQ(soft("instant").complete_at(kStart + 1s, operation, 0, kMiB), kStart + 1s);
  }
}

TEST(DiskModel, RequestsTakeTurnsAndTheirDelaysOverlap) {
  DiskModel disk = plain("nvme");
  constexpr Duration kTurn = 102us + 1ms;
  EXPECT_EQ(disk.complete_at(kStart, DiskOperation::read, 0, 40'000), kStart + kTurn + 3895us);
  EXPECT_EQ(disk.complete_at(kStart, DiskOperation::read, 0, 40'000), kStart + 2 * kTurn + 3895us);
  EXPECT_EQ(disk.complete_at(kStart + 1s, DiskOperation::read, 0, 40'000),
            kStart + 1s + kTurn + 3895us);
}

TEST(DiskModel, FlushWaitsForEarlierWrites) {
  DiskModel disk = plain("sata");
  const TimePoint written = disk.complete_at(kStart, DiskOperation::write, 0, kMiB);
  EXPECT_EQ(disk.complete_at(kStart, DiskOperation::flush, 0, 0), written);
}

TEST(DiskModel, PeakThroughputIsThePapersDividedByFifty) {
  EXPECT_NEAR(run(plain("optane"), {128, 0}).per_second, 10'800, 100);
  EXPECT_NEAR(run(plain("optane"), {128, 1}).per_second, 10'700, 100);
  EXPECT_NEAR(run(plain("nvme"), {128, 0}).per_second, 4'900, 50);
  EXPECT_NEAR(run(plain("nvme"), {128, 1}).per_second, 7'300, 50);
  EXPECT_NEAR(run(plain("sata"), {128, 0}).per_second, 1'900, 50);
  EXPECT_NEAR(run(plain("sata"), {128, 1}).per_second, 1'900, 50);
}

TEST(DiskModel, HardDiskPaysForDistance) {
  const auto second_read_at = [](uint64_t offset_bytes) {
    DiskModel disk = plain("hdd");
    const TimePoint now = disk.complete_at(kStart, DiskOperation::read, 0, kBlockBytes);
    return disk.complete_at(now, DiskOperation::read, offset_bytes, kBlockBytes) - now;
  };
  const Duration sequential = second_read_at(kBlockBytes);
  EXPECT_GT(second_read_at(kMiB), sequential + 15ms);
  EXPECT_GT(second_read_at(kGiB), second_read_at(kMiB) + 15ms);
  EXPECT_EQ(second_read_at(100 * kGiB), sequential + 60ms);
}

TEST(DiskModel, SlowdownDividesThroughputAtEveryDepth) {
  DiskModel disk = plain("optane");
  disk.congest({.slowdown = 4});
  EXPECT_NEAR(speed_ratio(disk, plain("optane"), {1}), 0.25, 0.001);
  EXPECT_NEAR(speed_ratio(disk, plain("optane"), {128}), 0.25, 0.001);
}

TEST(DiskModel, ExtraDelayLastsUntilLifted) {
  DiskModel disk = plain("instant");
  disk.congest({.extra_delay = 5s});
  EXPECT_EQ(disk.complete_at(kStart, DiskOperation::read, 0, kBlockBytes), kStart + 5s);
  disk.congest({});
  EXPECT_EQ(disk.complete_at(kStart, DiskOperation::read, 0, kBlockBytes), kStart);
}

TEST(FullSpeedDisk, HasTheRatesOfItsKind) {
  EXPECT_NEAR(run(plain("real-ssd"), {1, 0}).per_second, 9'900, 100);
  EXPECT_NEAR(run(plain("real-ssd"), {32, 0}).per_second, 94'500, 1'000);
  EXPECT_NEAR(run(plain("real-ssd"), {32, 1}).per_second, 73'900, 1'000);
  EXPECT_NEAR(run(plain("real-flash"), {128, 0}).per_second, 423'000, 5'000);
  EXPECT_NEAR(run(plain("real-hdd"), {32, 0}).per_second, 190, 5);
}

TEST(FullSpeedDisk, OnlyFlashAnswersWritesSoonerThanReads) {
  const auto writes_over_reads = [](const DiskModel& disk) {
    return run(disk, {1, 1}).per_second / run(disk, {1, 0}).per_second;
  };
  EXPECT_GT(writes_over_reads(plain("real-flash")), 4);
  EXPECT_LT(writes_over_reads(plain("real-ssd")), 1);
}

TEST(FullSpeedDisk, FlushHoldsTheDiskOnlyAfterAWrite) {
  for (const char* name : {"real-ssd", "real-hdd", "real-flash"}) {
    const DiskProfile profile = disk_profile(name).value();
    DiskModel disk(profile, 1);
    disk.complete_at(kStart, DiskOperation::write, 0, kBlockBytes);
    const TimePoint flushed = disk.complete_at(kStart + 1s, DiskOperation::flush, 0, 0);
    EXPECT_GE(profile.flush, 300us) << name;
    EXPECT_EQ(flushed, kStart + 1s + profile.flush + profile.delay) << name;
    EXPECT_GT(disk.complete_at(kStart + 1s, DiskOperation::read, kBlockBytes, kBlockBytes), flushed)
        << name;
    EXPECT_EQ(disk.complete_at(kStart + 2s, DiskOperation::flush, 0, 0),
              kStart + 2s + profile.delay)
        << name;
  }
}

TEST(FullSpeedDisk, HardDiskRewardsRequestsInAscendingOrder) {
  const auto second_read_at = [](uint64_t offset_bytes) {
    DiskModel disk = plain("real-hdd");
    const TimePoint now = disk.complete_at(kStart, DiskOperation::read, kGiB, kBlockBytes);
    return disk.complete_at(now, DiskOperation::read, offset_bytes, kBlockBytes) - now;
  };
  EXPECT_LT(second_read_at(kGiB + 64 * kKiB), 1ms);
  EXPECT_GT(second_read_at(kGiB - 64 * kKiB), 5ms);
  EXPECT_EQ(second_read_at(2048 * kGiB), second_read_at(kGiB + kBlockBytes) + 19ms);
}

TEST(RealisticDisk, KeepsIdleLatencyAndPeakThroughput) {
  for (const char* name : kFlashDisks) {
    for (const Load load : {Load{1, 0}, {128, 0}, {128, 1}, {1, 0, kMiB}, {8, 1, kMiB}}) {
      EXPECT_NEAR(speed_ratio(soft(name), plain(name), load), 1, 0.07)
          << name << ", in flight " << load.in_flight << ", bytes " << load.bytes;
    }
  }
}

TEST(RealisticDisk, HasASoftKnee) {
  EXPECT_LT(speed_ratio(soft("optane"), plain("optane"), {6}), 0.9);
  EXPECT_LT(speed_ratio(soft("nvme"), plain("nvme"), {20}), 0.9);
}

TEST(RealisticDisk, WritesDelayReads) {
  for (const char* name : kFlashDisks) {
    EXPECT_LT(speed_ratio(soft(name), plain(name), {128, 0.5}), 0.92) << name;
  }
}

TEST(RealisticDisk, OnlyWritingCausesStalls) {
  EXPECT_GT(run(soft("optane"), {1, 1}).longest, 100ms);
  EXPECT_LT(run(soft("optane"), {1, 0}).longest, 10ms);
}

TEST(RealisticDisk, SeedDecidesTheTimes) {
  EXPECT_EQ(speed_ratio(soft("nvme", 1), soft("nvme", 1), {16, 0.5}), 1);
  EXPECT_NE(speed_ratio(soft("nvme", 1), soft("nvme", 2), {16, 0.5}), 1);
}

}  // namespace
}  // namespace mostfs::testing
