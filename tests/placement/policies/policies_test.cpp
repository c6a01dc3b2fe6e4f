// What defines each of the other policies.
#include "placement/policies/netcas.h"
#include "tests/load/scenario.h"
#include "tuner/controllers/netcas.h"

namespace mostfs::testing {
namespace {

uint64_t bytes_on(LoadedVolume& volume, Tier tier, Direction direction) {
  const DeviceStatus device = volume.status().devices[tier];
  return direction == Direction::read ? device.read_bytes : device.written_bytes;
}

bool is_doing(LoadedVolume& volume, std::string_view words) {
  return volume.status().activity.find(words) != std::string::npos;
}

TEST(Tiering, MovesHotDataUpAndNeverBalances) {
  LoadedVolume volume(tight_scenario("policy=tiering"), kFileBytes);
  EXPECT_LT(settled(volume, from(0.8, kHeavyReads), 20s).capacity_share, 0.1);
  EXPECT_EQ(volume.status().mirrored_bytes, 0);
}

TEST(Striping, DealsOutDataInProportionAndNeverMovesIt) {
  for (const auto& [share, bytes] : {std::pair("50%", 100 * kMiB), std::pair("25%", 50 * kMiB)}) {
    LoadedVolume volume(scenario(std::string("policy=striping,capacity_share=") + share),
                        kFileBytes);
    EXPECT_EQ(volume.where().capacity_bytes, bytes);
    EXPECT_EQ(volume.apply(kHeavyReads, 3s).copied_bytes, 0);
  }
}

TEST(Mirroring, BalancesReadsAndWritesToBoth) {
  LoadedVolume volume(scenario("policy=mirroring"), kFileBytes);
  EXPECT_EQ(volume.where().mirrored_bytes, kFileBytes);
  EXPECT_GT(settled(volume, kHeavyReads, 6s).rate, 1.3 * kOptaneRate);
  const LoadResult writes = volume.apply(kHeavyWrites, 2s);
  EXPECT_NEAR(writes.capacity_share, 0.5, 0.01);
  EXPECT_LT(writes.rate, 0.7 * kOptaneRate);
}

TEST(Mirroring, SaysSoWhenItsCopiesDoNotFit) {
  LoadedVolume volume(tight_scenario("policy=mirroring"), kFileBytes);
  volume.loop().run_for(1s);
  EXPECT_TRUE(is_doing(volume, "one copy only"));
}

TEST(Batman, MigratesToItsShareWhateverTheLoad) {
  LoadedVolume volume(scenario("policy=batman,capacity_share=30%"), kFileBytes);
  EXPECT_NEAR(settled(volume, kHeavyReads, 10s).capacity_share, 0.3, 0.05);
  // A hot extent has more of the load than its tolerance, so it swings, and this takes a long mean.
  volume.apply(kLightReads, 3s);
  EXPECT_NEAR(volume.apply(kLightReads, 30s).capacity_share, 0.3, 0.05);
  EXPECT_LE(volume.status().mirrored_bytes, kExtentBytes);  // It may be on its way.
}

TEST(Colloid, MigratesHotDataDownUnderLoadAndBackAfterwards) {
  LoadedVolume volume(scenario("policy=colloid,colloid=plain,migrate_rate=1M"), kFileBytes);
  EXPECT_GT(settled(volume, kHeavyReads, 20s).rate, 1.25 * kOptaneRate);
  EXPECT_GT(volume.status().demoted_bytes, 8 * kMiB);
  EXPECT_LT(settled(volume, kLightReads, 30s).capacity_share, 0.02);
}

TEST(Colloid, OnlyThePlusVariantsBalanceWrites) {
  for (const std::string variant : {"plain", "+", "++"}) {
    LoadedVolume volume(scenario("policy=colloid,migrate_rate=1M,colloid=" + variant), kFileBytes);
    EXPECT_EQ(settled(volume, kHeavyWrites, 10s).capacity_share > 0.1, variant != "plain")
        << variant;
  }
}

TEST(Caching, AdmitsOnlyTheSubpagesThatWereRead) {
  LoadedVolume volume(scenario("policy=caching,write_mode=around"), kFileBytes);
  ASSERT_EQ(volume.where().capacity_bytes, kFileBytes);
  must(volume.read(volume.file(), 8 * kKiB, 8 * kKiB));
  volume.loop().run_for(1s);
  EXPECT_EQ(volume.status().promoted_bytes, 8 * kKiB);

  const uint64_t from_home = bytes_on(volume, Tier::capacity, Direction::read);
  must(volume.read(volume.file(), 8 * kKiB, 8 * kKiB));
  EXPECT_EQ(bytes_on(volume, Tier::capacity, Direction::read), from_home);
}

TEST(Caching, EvictsWhatWasLeastRecentlyUsed) {
  LoadedVolume volume(tight_scenario("policy=caching,write_mode=around"), kFileBytes);
  const auto is_hit = [&](uint64_t extent) {
    const uint64_t before = bytes_on(volume, Tier::capacity, Direction::read);
    must(volume.read(volume.file(), extent * kExtentBytes, kBlockBytes));
    const bool hit = bytes_on(volume, Tier::capacity, Direction::read) == before;
    volume.loop().run_for(300ms);
    return hit;
  };
  for (int i = 0; i < 50; ++i) is_hit(1);
  for (uint64_t extent = 2; extent < 100; ++extent) {
    is_hit(extent);
    if (extent % 30 == 0) is_hit(0);
  }
  EXPECT_TRUE(is_hit(0));
  EXPECT_TRUE(is_hit(99));
  EXPECT_FALSE(is_hit(1));
}

TEST(Caching, EachWriteModeWritesWhereItSays) {
  for (const auto& [mode, share] : {std::pair("back", 0.0), {"through", 0.5}, {"around", 1.0}}) {
    LoadedVolume volume(scenario(std::string("policy=caching,write_mode=") + mode), 20 * kMiB);
    EXPECT_NEAR(settled(volume, kHeavyWrites, 2s).capacity_share, share, 0.01) << mode;
  }
}

TEST(Orthus, BeatsAClassicCacheUnderSaturatingReads) {
  LoadedVolume classic(scenario("policy=caching"), kFileBytes);
  const double classic_rate = settled(classic, kHeavyReads, 1s).rate;
  for (const std::string target : {"throughput", "latency"}) {
    LoadedVolume orthus(scenario("policy=orthus,orthus_target=" + target), kFileBytes);
    EXPECT_GT(settled(orthus, kHeavyReads, 15s).rate, 1.3 * classic_rate) << target;
    EXPECT_LT(settled(orthus, kLightReads, 20s).capacity_share, 0.03) << target;
  }
}

TEST(Orthus, AimingAtP99ItLeavesASlowerDeviceAlone) {
  const Load load{.depth = 32};
  LoadedVolume for_rate(scenario("policy=orthus"), kFileBytes);
  LoadedVolume for_tail(scenario("policy=orthus,orthus_target=p99"), kFileBytes);
  EXPECT_GT(settled(for_rate, load, 15s).capacity_share, 0.2);
  EXPECT_LT(settled(for_tail, load, 15s).capacity_share, 0.03);
}

TEST(Orthus, NeverReadsDirtyDataFromTheStaleCopy) {
  LoadedVolume volume(scenario("policy=orthus"), kFileBytes);
  volume.apply(kHeavyReads, 15s);
  ASSERT_GT(volume.status().offload_ratio, 0.2);
  set_option(volume, "migrate_rate", "0");
  must(volume.write(volume.file(), 0, "new"));
  for (int i = 0; i < 50; ++i) EXPECT_EQ(must(volume.read(volume.file(), 0, 3)), "new");
}

std::string dealt(uint32_t window, uint32_t batch, double share) {
  BatchedRoundRobin dispatcher(window, batch);
  std::string order;
  while (order.size() < 20) order += dispatcher.next(share) == Tier::performance ? 'c' : 'b';
  return order;
}

TEST(Netcas, DealsAsInThePapersWorkedExample) {
  EXPECT_EQ(dealt(10, 16, 0.7), "cccccccbbbcccccccbbb");
}

TEST(Netcas, DealsInTheShortestPatternAndFillsUpByQuota) {
  EXPECT_EQ(dealt(20, 16, 0.75), "cccbcccbcccbcccbcccb");
  EXPECT_EQ(dealt(20, 4, 0.65), "ccbbccbbccbbccbccccc");
  EXPECT_EQ(dealt(20, 4, 1), "cccccccccccccccccccc");
}

TEST(Netcas, SplitsByItsFormula) {
  EXPECT_DOUBLE_EQ(congestion_score({100, 1}, {50, 1.5}), 500);
  EXPECT_DOUBLE_EQ(split_ratio({300, 100}, 0), 0.75);
  EXPECT_DOUBLE_EQ(split_ratio({300, 200}, 500), 0.75);
}

TEST(Netcas, PassesThroughItsFourModes) {
  LoadedVolume volume(scenario("policy=netcas"), kFileBytes);
  volume.apply(kHeavyReads, 500ms);
  EXPECT_TRUE(is_doing(volume, "no table"));
  volume.apply(kHeavyReads, 2s);
  EXPECT_TRUE(is_doing(volume, "warmup"));
  EXPECT_GT(settled(volume, kHeavyReads, 2s).rate, 0.95 * kPairReadRate);
  EXPECT_TRUE(is_doing(volume, "stable"));

  volume.device(Tier::capacity).model().congest({.slowdown = 4});
  EXPECT_GT(settled(volume, kHeavyReads, 2s).rate, 0.9 * kOptaneRate);
  EXPECT_TRUE(is_doing(volume, "congestion"));
  volume.device(Tier::capacity).model().congest({});
  EXPECT_GT(settled(volume, kHeavyReads, 5s).rate, 0.95 * kPairReadRate);
}

TEST(Netcas, TakesItsSplitFromTheNearestEntryOfAProfile) {
  SimSetup setup = scenario("policy=netcas");
  setup.settings.placement.profile = {{{4096, 1, 1000}, {4096, 64, 9000}, {kMiB, 128, 50}},
                                      {{4096, 1, 10}, {4096, 64, 1000}, {kMiB, 128, 50}}};
  LoadedVolume volume(setup, kFileBytes);
  volume.apply(kHeavyReads, 1s);
  EXPECT_NEAR(volume.status().offload_ratio, 0.1, 1e-9);
}

TEST(Policies, TheDefaultCopiesFarLessThanColloidUnderBursts) {
  const auto copied_by = [](const char* options) {
    LoadedVolume volume(scenario(options), kFileBytes);
    for (int burst = 0; burst < 4; ++burst) {
      volume.apply(kHeavyReads, 10s);
      volume.apply({.depth = 1}, 20s);
    }
    return static_cast<double>(volume.status().migrated_bytes);
  };
  EXPECT_LT(copied_by(""), 0.3 * copied_by("policy=colloid,colloid=+"));
}

}  // namespace
}  // namespace mostfs::testing
