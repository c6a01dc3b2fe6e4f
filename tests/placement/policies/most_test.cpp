// Each mechanism of the MOST paper's section 3, under its own controller.
#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

SimSetup published(const std::string& more_options = "") {
  return scenario("balance=equal-latency," + more_options);
}

// Subpages of the mirrored class that are valid on that device alone.
uint64_t subpages_only_on(LoadedVolume& volume, Tier tier) {
  const ExtentTable& table = volume->placement().table();
  uint64_t count = 0;
  for (uint32_t id = 0; id < table.id_limit(); ++id) {
    const Validity* const validity =
        table.exists(ExtentId{id}) ? table.validity(ExtentId{id}) : nullptr;
    if (validity != nullptr) count += ((*validity)[tier] - (*validity)[other(tier)]).count();
  }
  return count;
}

TEST(Most, ASmallMirrorSharesHeavyReadsAndLightOnesGoBackWithoutCopying) {
  LoadedVolume volume(published(), kFileBytes);
  EXPECT_GT(settled(volume, kHeavyReads, 20s).rate, 1.35 * kOptaneRate);
  EXPECT_GT(volume.status().mirrored_bytes, 0);
  EXPECT_LT(volume.status().mirrored_bytes, kFileBytes / 4);

  const uint64_t copied = volume.status().migrated_bytes;
  EXPECT_EQ(settled(volume, kLightReads, 12s).capacity_share, 0);
  EXPECT_EQ(volume.status().offload_ratio, 0);
  EXPECT_EQ(volume.status().migrated_bytes, copied);
}

TEST(Most, WritesGoToOneCopyAndMirroringThemCopiesNothing) {
  LoadedVolume volume(published(), kFileBytes);
  EXPECT_GT(settled(volume, kHeavyWrites, 20s).rate, 1.5 * kOptaneRate);
  EXPECT_EQ(volume.status().migrated_bytes, 0);
}

TEST(Most, SubpageValiditySurvivesARemount) {
  LoadedVolume volume(published(), kFileBytes);
  volume.apply(kHeavyWrites, 15s);
  set_option(volume, "migrate_rate", "0");
  const uint64_t on_capacity = subpages_only_on(volume, Tier::capacity);
  EXPECT_GT(on_capacity, 1000);
  volume.remount();
  EXPECT_EQ(subpages_only_on(volume, Tier::capacity), on_capacity);
}

TEST(Most, SubpagesLetWritesReturnToThePerformanceDevice) {
  const Load light_writes{.depth = 4, .read_share = 0};
  LoadedVolume with(published("subpages=on"), kFileBytes);
  LoadedVolume without(published("subpages=off"), kFileBytes);
  for (LoadedVolume* volume : {&with, &without}) volume->apply(kHeavyWrites, 20s);
  const uint64_t copied = without.status().migrated_bytes;

  EXPECT_EQ(settled(with, light_writes, 15s).capacity_share, 0);
  EXPECT_EQ(with.status().migrated_bytes, 0);
  EXPECT_LT(settled(without, light_writes, 20s).capacity_share, 0.01);
  EXPECT_GT(without.status().migrated_bytes, copied + 4 * kExtentBytes);
}

TEST(Most, NewDataFollowsTheOffloadRatio) {
  LoadedVolume volume(published(), kExtentBytes);
  EXPECT_EQ(volume.append({.depth = 4}, 4, 1s).capacity_share, 0);
  volume.append({.depth = 128}, 16, 4s);
  const LoadResult heavy = volume.append({.depth = 128}, 16, 3s);
  EXPECT_GT(heavy.capacity_share, 0.15);
  EXPECT_EQ(heavy.copied_bytes, 0);
}

TEST(Most, TheOffloadCapProtectsTailLatency) {
  // The capacity device is as fast as ever, but always answers 8 ms later.
  const auto share_of_slow_requests = [](const std::string& options) {
    LoadedVolume volume(published(options), kFileBytes);
    volume.device(Tier::capacity).model().congest({.extra_delay = 4ms});
    return settled(volume, kHeavyReads, 25s).capacity_share;
  };
  EXPECT_GT(share_of_slow_requests("offload_max=100%"), 0.2);
  EXPECT_LE(share_of_slow_requests("offload_max=5%,mirror_max=40M"), 0.05);
}

TEST(Most, AFullMirrorSwapsInWhatIsHotNow) {
  LoadedVolume volume(published("mirror_max=12M"), kFileBytes);
  const double before = settled(volume, kHeavyReads, 15s).rate;
  EXPECT_EQ(volume.status().mirrored_bytes, 12 * kMiB);
  EXPECT_GT(before, 1.3 * kOptaneRate);
  EXPECT_GT(settled(volume, from(0.5, kHeavyReads), 25s).rate, 0.95 * before);
  EXPECT_LE(volume.status().mirrored_bytes, 12 * kMiB);
}

TEST(Most, MirrorsAreReclaimedWhenSpaceRunsLow) {
  LoadedVolume volume(published(), kFileBytes);
  volume.apply({.depth = 128, .read_share = 0.5}, 20s);
  ASSERT_GT(subpages_only_on(volume, Tier::capacity), 0);

  const uint64_t free_bytes = volume.status().free_bytes;
  const InodeId filler = volume.create("filler");
  must(volume.run(volume->space().allocate(filler, {0, free_bytes - 8 * kMiB}, SizeRule::extend)));
  volume.loop().run_for(10s);
  EXPECT_EQ(volume.status().mirrored_bytes, 0);
}

TEST(Most, AMirrorThatCouldNotBeReclaimedIsTriedAgain) {
  LoadedVolume volume(published(), kFileBytes);
  volume.apply({.depth = 128, .read_share = 0.5}, 20s);
  volume.device(Tier::capacity).on_request = [](const FakeRequest& request) -> Status {
    return request.operation == DiskOperation::read ? Errc::io : success();
  };
  const uint64_t unused = volume.status().free_bytes - volume.status().mirrored_bytes;
  must(volume.run(
      volume->space().allocate(volume.create("filler"), {0, unused - 8 * kMiB}, SizeRule::extend)));
  volume.loop().run_for(30s);
  volume.device(Tier::capacity).on_request = nullptr;
  const uint64_t stuck = volume.status().mirrored_bytes;
  ASSERT_GT(stuck, 0);
  volume.loop().run_for(11min);
  EXPECT_LT(volume.status().mirrored_bytes, stuck);
}

TEST(Most, HotDataIsPromotedAndColdDataMakesRoom) {
  LoadedVolume volume(tight_scenario("balance=equal-latency"), kFileBytes);
  const Load load = from(0.8, kLightReads);
  EXPECT_GT(volume.apply(load, 200ms).capacity_share, 0.8);
  EXPECT_LT(settled(volume, load, 30s).capacity_share, 0.1);
  EXPECT_GE(volume.status().promoted_bytes, 40 * kMiB);
  EXPECT_GT(volume.status().demoted_bytes, 20 * kMiB);
}

TEST(Most, NothingIsPromotedToAPerformanceDeviceThatAnswersMoreSlowly) {
  LoadedVolume volume(tight_scenario("balance=equal-latency"), kFileBytes);
  volume.device(Tier::performance).model().congest({.extra_delay = 10ms});
  volume.apply(from(0.8, {.depth = 16}), 10s);
  EXPECT_EQ(volume.status().promoted_bytes, 0);
}

TEST(Most, MigrationKeepsToItsRate) {
  LoadedVolume volume(tight_scenario("balance=equal-latency,migrate_rate=1M"), kFileBytes);
  const uint64_t copied = volume.apply(from(0.8, kLightReads), 20s).copied_bytes;
  EXPECT_GT(copied, 10 * kMiB);
  EXPECT_LE(copied, 22 * kMiB);
}

TEST(Most, CleaningRestoresCopiesThatAreReadLongAfterTheyWereWritten) {
  const auto stale_after_reads = [](const std::string& options) {
    LoadedVolume volume(published(options), kFileBytes);
    volume.apply(kHeavyWrites, 15s);
    volume.apply({.depth = 128}, 10s);
    volume.apply(kLightReads, 15s);
    return subpages_only_on(volume, Tier::capacity);
  };
  EXPECT_GT(stale_after_reads("cleaning=none"), 1000);
  EXPECT_EQ(stale_after_reads("cleaning=selective"), 0);
}

TEST(Most, SelectiveCleaningLeavesWhatIsRewrittenSoon) {
  const auto cleaned_bytes = [](const std::string& options) {
    LoadedVolume volume(published(options), kFileBytes);
    volume.apply({.depth = 128, .read_share = 0.5}, 20s);
    return volume.status().cleaned_bytes;
  };
  EXPECT_EQ(cleaned_bytes("cleaning=selective"), 0);
  EXPECT_GT(cleaned_bytes("cleaning=full"), 2 * kMiB);
}

}  // namespace
}  // namespace mostfs::testing
