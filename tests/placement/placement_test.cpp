// What a file system needs of placement beyond the paper, with the default options.
#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

void read_through(LoadedVolume& volume, InodeId file, uint64_t bytes) {
  for (uint64_t at = 0; at < bytes; at += 128 * kKiB) must(volume.read(file, at, 128 * kKiB));
}

TEST(Heat, CountsASequentialPassOnce) {
  HeatMap heat;
  const ExtentId extent{};
  heat.place(extent, Residence::capacity);
  for (uint32_t first = 0; first < kBlocksPerExtent; first += 32) {
    heat.touch({extent, {first, 32}}, Direction::read, {});
  }
  EXPECT_EQ(heat.of(extent).reads, 1);
}

TEST(Heat, CoolsSoThatOldFavouritesGiveWay) {
  HeatMap heat;
  const ExtentId old{0};
  const ExtentId fresh{1};
  TimePoint now;
  const auto hammer = [&](ExtentId extent, int times) {
    heat.place(extent, Residence::capacity);
    for (int i = 0; i < times; ++i) heat.touch({extent, {0, 1}}, Direction::read, now += 50ms);
  };
  hammer(old, 7);
  EXPECT_FALSE(heat.hottest(Residence::capacity));
  hammer(old, 5000);
  EXPECT_EQ(heat.hottest(Residence::capacity), old);
  hammer(fresh, 500);
  EXPECT_EQ(heat.hottest(Residence::capacity), fresh);
  EXPECT_FALSE(heat.of(old).is_hot());
}

TEST(Placement, StreamingAColdFileDisplacesNothing) {
  LoadedVolume volume(scenario("", modelled_pair("optane-nvme"), {64 * kMiB, 512 * kMiB}),
                      kFileBytes);
  volume.apply(kLightReads, 10s);
  const uint64_t promoted = volume.status().promoted_bytes;
  read_through(volume, volume.file(), kFileBytes);
  EXPECT_LT(volume.status().promoted_bytes, promoted + kFileBytes / 50);
  EXPECT_LT(volume.apply(kLightReads, 200ms).capacity_share, 0.15);
}

TEST(Placement, MigrationDiesOutUnderUniformReads) {
  for (const char* options : {"", "balance=equal-latency", "policy=tiering"}) {
    LoadedVolume volume(scenario(options, modelled_pair("optane-nvme"), {64 * kMiB, 512 * kMiB}),
                        256 * kMiB);
    const Load uniform{.depth = 32, .hot_requests = 1, .hot_size = 1};
    EXPECT_LT(volume.apply(uniform, 20s).copied_bytes, (*options == 0 ? 128 : 64) * kMiB)
        << options;
    // The default policy still lets in the rare block that stands far out by chance.
    EXPECT_LE(volume.apply(uniform, 40s).copied_bytes, *options == 0 ? kMiB : 0) << options;
  }
}

TEST(Placement, HotDataKeepsItsPlaceAcrossARemount) {
  LoadedVolume volume(tight_scenario(""), kFileBytes);
  const Load load = from(0.8, kLightReads);
  volume.apply(load, 30s);
  const auto heat = [&]() -> const HeatMap& { return volume->placement().state().heat; };
  const ExtentId hottest = heat().hottest(Residence::performance).value_or(ExtentId{});
  const int level = heat().level(hottest);
  ASSERT_GT(level, 3);
  volume.remount();
  EXPECT_GE(heat().level(hottest), level - 1);

  // New data forces demotions before the hot set is used again.
  volume.create_filled("new", 40 * kMiB);
  volume.loop().run_for(10s);
  ASSERT_GT(volume.status().demoted_bytes, 0);
  const LoadResult result = volume.apply(load, 5s);
  EXPECT_LT(result.capacity_share, 0.12);
  EXPECT_LE(result.copied_bytes, 16 * kMiB) << "the hot set has 40 MiB";
}

TEST(Placement, AfterARestNewDataLandsOnAPerformanceDeviceThatWasFull) {
  LoadedVolume volume(tight_scenario(""), kExtentBytes);
  volume.create_filled("large", kFileBytes);
  volume.loop().run_for(10s);
  const InodeId file = volume.create_filled("new", 8 * kMiB);
  EXPECT_EQ(must(volume.run(volume->where(file))).performance_bytes, 8 * kMiB);
}

TEST(Placement, ADemotionThatCannotFitIsExplainedAndResumesAfterADelete) {
  LoadedVolume volume(tight_scenario("migrate_rate=0"), 128 * kMiB);
  const InodeId filler = volume.create("filler");
  must(volume.run(
      volume->space().allocate(filler, {0, volume.status().free_bytes}, SizeRule::extend)));
  set_option(volume, "migrate_rate", "200M");
  volume.loop().run_for(5s);
  EXPECT_EQ(volume.status().migrated_bytes, 0);
  EXPECT_NE(volume.status().activity.find("the capacity device is full"), std::string::npos);

  volume.unlink("filler");
  volume.loop().run_for(10s);
  EXPECT_EQ(volume.status().activity.find("is full"), std::string::npos);
  const DeviceStatus fast = volume.status().devices.performance;
  EXPECT_LT(fast.used_bytes, fast.size_bytes - 10 * kMiB);
}

TEST(Placement, FreeBlocksAreNotCopied) {
  LoadedVolume volume(scenario("policy=tiering"), 64 * kKiB);
  set_option(volume, "policy", "mirroring");
  volume.loop().run_for(2s);
  EXPECT_EQ(volume.where().mirrored_bytes, 64 * kKiB);
  EXPECT_EQ(volume.status().migrated_bytes, 64 * kKiB);
}

TEST(Placement, LightReadsOfHotDataLeaveTheCapacityDeviceAlone) {
  for (const char* options : {"", "balance=equal-latency"}) {
    LoadedVolume volume(scenario(options, modelled_pair("optane-nvme", true)), kFileBytes);
    EXPECT_EQ(volume.apply({.depth = 1}, 10s).capacity_share, 0) << options;
  }
}

}  // namespace
}  // namespace mostfs::testing
