// The default controller, against what the disks could do at best.
#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

using PairAndRealism = std::tuple<const char*, bool>;
class OnEachPair : public ::testing::TestWithParam<PairAndRealism> {};

TEST_P(OnEachPair, ReachesTheLimitAtEveryLoadAndThenStopsMigrating) {
  const auto disks = std::apply(modelled_pair, GetParam());
  for (const double read_share : {1.0, 0.5, 0.0}) {
    LoadedVolume volume(scenario("", disks), kFileBytes);
    for (const uint32_t depth : {4, 32, 128}) {
      SCOPED_TRACE(::testing::Message() << read_share << " reads, " << depth << " in flight");
      const Load load{depth, read_share};
      volume.apply(load, depth == 4 ? 1s : 10s);
      const LoadResult result = volume.apply(load, depth == 4 ? 2s : 5s);
      EXPECT_GT(result.rate, 0.9 * best_fixed_split(disks, load));
      EXPECT_LE(result.copied_bytes, 2 * kExtentBytes);
    }
    EXPECT_LT(volume.status().mirrored_bytes, kFileBytes / 4);
  }
}

INSTANTIATE_TEST_SUITE_P(Throughput, OnEachPair,
                         ::testing::Combine(::testing::Values("optane-nvme", "nvme-sata",
                                                              "sata-hdd"),
                                            ::testing::Bool()));

TEST(Throughput, UsesTheCapacityDeviceWhereEqualLatencyDoesNot) {
  const Load middling{.depth = 32};
  LoadedVolume ours(scenario(""), kFileBytes);
  LoadedVolume theirs(scenario("balance=equal-latency"), kFileBytes);
  EXPECT_GT(settled(ours, middling, 12s).rate, 1.35 * settled(theirs, middling, 12s).rate);
}

TEST(Throughput, MeetsABurstAtOnceAndCopiesNothingForIt) {
  for (const Load& burst : {kHeavyReads, kHeavyWrites}) {
    LoadedVolume volume(scenario(""), kFileBytes);
    const double full = settled(volume, burst, 12s).rate;
    volume.apply({.depth = 1, .read_share = burst.read_share}, 60s);
    EXPECT_EQ(volume.status().offload_ratio, 0);
    EXPECT_GT(volume.apply(burst, 500ms).rate, 0.9 * full);
    EXPECT_EQ(volume.apply(burst, 3s).copied_bytes, 0);
  }
}

TEST(Throughput, AStallOfEitherDeviceMovesNoData) {
  LoadedVolume volume(scenario("", modelled_pair("optane-nvme", true)), kFileBytes);
  const double full = settled(volume, kHeavyReads, 15s).rate;
  const uint64_t copied = volume.status().migrated_bytes;
  for (const Tier tier : kTiers) {
    volume.device(tier).model().congest({.extra_delay = 1s});
    volume.apply(kHeavyReads, 100ms);
    volume.device(tier).model().congest({});
    EXPECT_GT(settled(volume, kHeavyReads, 1s).rate, 0.95 * full);
  }
  EXPECT_LE(volume.status().migrated_bytes, copied + kExtentBytes);
}

TEST(Throughput, FollowsACapacityDeviceIntoCongestionAndOut) {
  LoadedVolume volume(scenario(""), kFileBytes);
  const Load load{.depth = 64};
  volume.apply(load, 12s);
  for (const double slowdown : {4.0, 1.0, 50.0, 1.0}) {
    volume.device(Tier::capacity).model().congest({.slowdown = slowdown});
    const double limit = kOptaneRate + (kPairReadRate - kOptaneRate) / slowdown;
    EXPECT_GT(volume.apply(load, 5s).rate, 0.8 * limit) << slowdown;
    EXPECT_GT(volume.apply(load, 2s).rate, 0.96 * limit) << slowdown;
  }
}

TEST(Throughput, AHardDiskNeverSlowsTheSsd) {
  const auto disks = modelled_pair("sata-hdd", true);
  LoadedVolume ours(scenario("", disks), kFileBytes);
  LoadedVolume without_offload(scenario("offload_max=0", disks), kFileBytes);
  for (const uint32_t depth : {1, 64, 1}) {
    const Load load{depth, 0.5};
    EXPECT_GT(ours.apply(load, 20s).rate, 0.95 * without_offload.apply(load, 20s).rate) << depth;
  }
}

// The requests of users that the capacity device has served since the mount.
uint64_t requests_to_capacity(LoadedVolume& volume) {
  const ForegroundStatus counts = volume.status().devices.capacity.foreground;
  return counts.reads + counts.writes;
}

TEST(Throughput, AHardDiskIsTriedWithoutMirrorsOrRequestsThatSomebodyWaitsFor) {
  for (const double read_share : {1.0, 0.5, 0.0}) {
    LoadedVolume volume(scenario("", modelled_pair("sata-hdd", true)), kFileBytes);
    for (const uint32_t depth : {4, 32, 128}) volume.apply({depth, read_share}, 20s);
    EXPECT_EQ(requests_to_capacity(volume), 0) << read_share;
    EXPECT_EQ(volume.status().mirrored_bytes, 0) << read_share;
  }
}

class BesideARealHardDisk : public ::testing::TestWithParam<const char*> {
 protected:
  LoadedVolume volume_{scenario("", modelled_pair(GetParam(), true)), kFileBytes};
};

TEST_P(BesideARealHardDisk, FlashThatStallsForASecondKeepsItsSmallWrites) {
  const Load writes{.depth = 64, .read_share = 0};
  DiskModel& flash = volume_.device(Tier::performance).model();
  flash.congest({.slowdown = 3});  // This only makes the test quicker.
  volume_.apply(writes, 1s);
  flash.congest({.slowdown = 500});
  volume_.apply(writes, 1500ms);
  EXPECT_EQ(requests_to_capacity(volume_), 0);
  EXPECT_EQ(volume_.status().mirrored_bytes, 0);
}

TEST_P(BesideARealHardDisk, FlashKeepsShortBurstsOfLargeWrites) {
  volume_.device(Tier::performance).model().congest({.slowdown = 10});
  for (int burst = 0; burst < 3; ++burst) {
    volume_.append({.depth = 16, .request_bytes = kMiB / 2}, 4, 300ms);
    volume_.apply({.depth = 16, .read_share = 0, .request_bytes = kMiB / 2}, 1500ms);
    volume_.loop().run_for(4s);
  }
  EXPECT_EQ(requests_to_capacity(volume_), 0);
  EXPECT_EQ(volume_.status().mirrored_bytes, 0);
}

INSTANTIATE_TEST_SUITE_P(Throughput, BesideARealHardDisk,
                         ::testing::Values("real-ssd", "real-flash"));

TEST(Throughput, ALoneReaderGetsDataOntoAPerformanceDeviceThatOnceSeemedSlower) {
  LoadedVolume volume(tight_scenario(""), kFileBytes);
  DiskModel& fast = volume.device(Tier::performance).model();
  fast.congest({.extra_delay = 20ms});
  volume.apply({.depth = 32}, 10s);
  fast.congest({});
  volume.apply({.depth = 1, .hot_requests = 1, .hot_size = 0.1, .hot_start = 0.9}, 5s);
  EXPECT_GT(volume.status().packed_bytes, kMiB);
}

TEST(Throughput, AHardDiskSharesLargeRequestsThatLast) {
  LoadedVolume volume(scenario("", modelled_pair("sata-hdd")), kFileBytes);
  EXPECT_GT(settled(volume, {.depth = 16, .request_bytes = kMiB}, 40s).capacity_share, 0.15);
}

TEST(Throughput, AHardDiskAddsTooLittleToFastFlashEvenUnderLargeRequests) {
  LoadedVolume volume(scenario("", modelled_pair("real-flash")), kFileBytes);
  for (const Tier tier : kTiers) volume.device(tier).model().congest({.slowdown = 4});
  volume.apply({.depth = 16, .request_bytes = kMiB}, 6s);
  EXPECT_EQ(requests_to_capacity(volume), 0);
  EXPECT_EQ(volume.status().mirrored_bytes, 0);
}

TEST(Throughput, ACapacityDeviceThatStallsDuringItsTrialIsTriedAgain) {
  LoadedVolume volume(scenario(""), kFileBytes);
  volume.device(Tier::capacity).model().congest({.slowdown = 50});
  volume.apply(kHeavyReads, 3s);
  EXPECT_EQ(requests_to_capacity(volume), 0);
  volume.device(Tier::capacity).model().congest({});
  EXPECT_GT(settled(volume, kHeavyReads, 8s).capacity_share, 0.25);
}

TEST(Throughput, KeepsToTheOffloadCap) {
  LoadedVolume volume(scenario("offload_max=10%,mirror_max=40M"), kFileBytes);
  const LoadResult result = settled(volume, kHeavyReads, 12s);
  EXPECT_GT(result.capacity_share, 0.07);
  EXPECT_LE(result.capacity_share, 0.1);
}

TEST(Throughput, UnderAnOffloadCapOnlyTheHotSetIsMirrored) {
  LoadedVolume volume(scenario("offload_max=10%"), kFileBytes);
  const LoadResult result = settled(volume, kHeavyReads, 20s);
  EXPECT_LT(volume.status().mirrored_bytes, kFileBytes / 4);
  EXPECT_EQ(result.copied_bytes, 0);
  EXPECT_GT(result.rate, 1.05 * kOptaneRate);
}

TEST(Throughput, SpreadsSeveralStreamsOfNewDataButNeverSlowsOne) {
  for (const auto& [streams, least] : {std::pair(1U, 0.97), std::pair(8U, 1.4)}) {
    LoadedVolume volume(scenario(""), kExtentBytes);
    volume.append({.depth = 64}, streams, 2s);
    EXPECT_GT(volume.append({.depth = 64}, streams, 4s).rate, least * kOptaneRate) << streams;
  }
}

// Flash that is flooded with writes is slow for a while, and may seem to be the slower device.
TEST(Throughput, AnIdleVolumeForgetsThatAnImportSlowedThePerformanceDevice) {
  LoadedVolume volume(tight_scenario(""), kExtentBytes);
  DiskModel& performance = volume.device(Tier::performance).model();
  performance.congest({.slowdown = 10});
  volume.append({.depth = 16, .request_bytes = kMiB}, 4, 6s);
  performance.congest({});
  volume.loop().run_for(30s);
  EXPECT_TRUE(volume.status().activity.starts_with("idle")) << volume.status().activity;

  for (const char* name : {"one", "two", "three"}) {
    const InodeId file = volume.create_filled(name, 64 * kKiB);
    EXPECT_EQ(must(volume.run(volume->where(file))).performance_bytes, 64 * kKiB) << name;
  }
}

TEST(Throughput, SharesLargeRequestsToo) {
  const Load load{.depth = 16, .request_bytes = kMiB};
  LoadedVolume volume(scenario(""), kFileBytes);
  EXPECT_GT(settled(volume, load, 20s).rate,
            0.85 * best_fixed_split(modelled_pair("optane-nvme"), load));
}

TEST(Throughput, FollowsAHotSetThatMovesAtLeastAsWellAsTiering) {
  LoadedVolume ours(tight_scenario(""), kFileBytes);
  LoadedVolume tiering(tight_scenario("policy=tiering"), kFileBytes);
  for (const double start : {0.8, 0.55, 0.0}) {
    const Load load = from(start, kHeavyReads);
    EXPECT_GT(ours.apply(load, 25s).rate, tiering.apply(load, 25s).rate) << start;
    EXPECT_GT(ours.apply(load, 2s).rate, 0.9 * kPairReadRate) << start;
  }
}

}  // namespace
}  // namespace mostfs::testing
