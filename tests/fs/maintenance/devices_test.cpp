// Scrubbing, growing, trimming, and salvaging from one device.
#include "tests/fs/maintenance/devices_fixture.h"

namespace mostfs::testing {
namespace {

TEST_F(Devices, AScrubOfASoundVolumeReadsEverythingAndFindsNothing) {
  const InodeId file = make_file(100 * kKiB);
  mirror(ExtentId{0});
  // These blocks count as valid on both devices, and nothing says that they are the same.
  scribble(Tier::capacity, start_of_extent(0, Tier::capacity) + 100 * kKiB);
  must(sim_.run(sim_->space().allocate(file, {100 * kKiB, 100 * kKiB}, SizeRule::keep)));
  make_file(40 * kMiB);
  for (int i = 0; i < 9000; ++i) sim_.create("empty" + std::to_string(i));

  const JobStatus job = run_scrub();
  EXPECT_EQ(job.state, kJobFinished);
  EXPECT_EQ(job.repaired + job.unrepaired, 0);
  const uint64_t nodes = sim_->store().node_space().nodes();
  EXPECT_GT(nodes, 64);
  EXPECT_EQ(job.done_bytes, 40 * kMiB + 200 * kKiB + nodes * format::kNodeBytes);
}

TEST_F(Devices, AScrubRewritesBadCopiesOfMetadata) {
  make_file(kMiB);
  sim_.remount();
  scribble(Tier::capacity, offset_of(sim_->store().superblock().root.copies[1]));
  scribble(Tier::performance, format::kSuperblockOffsets[1]);
  EXPECT_EQ(run_scrub().repaired, 2);
  const JobStatus again = run_scrub();
  EXPECT_EQ(again.repaired + again.unrepaired, 0);
  expect_sound();
}

TEST_F(Devices, AScrubMendsMirrorsAndNamesTheirFiles) {
  const InodeId first = make_file(kBlockBytes);
  const InodeId second = make_file(kBlockBytes);
  make_file(kBlockBytes);
  mirror(ExtentId{0});
  scribble(Tier::capacity, start_of_extent(0, Tier::capacity));
  break_block(Tier::performance, start_of_extent(0, Tier::performance) + kBlockBytes,
              Breakage::until_written);

  EXPECT_EQ(run_scrub().repaired, 2);
  ASSERT_EQ(jobs().findings().files.size(), 2);
  EXPECT_EQ(jobs().findings().files.at(first).differing, 1);
  EXPECT_EQ(jobs().findings().files.at(second).bad_copies, 1);
  EXPECT_EQ(run_scrub().repaired, 0);
  Puppet::install(sim_.volume()).reads = Tier::capacity;
  expect_contents();
}

TEST_F(Devices, AScrubInvalidatesACopyThatStaysUnreadable) {
  make_file(kBlockBytes);
  mirror(ExtentId{0});
  break_block(Tier::capacity, start_of_extent(0, Tier::capacity), Breakage::permanent);
  EXPECT_EQ(run_scrub().repaired, 1);
  EXPECT_EQ(sim_->placement().table().valid_on(ExtentId{0}, Tier::capacity).count(),
            kBlocksPerExtent - 1);
}

TEST_F(Devices, AScrubReportsLostDataAndCanBeCancelled) {
  const InodeId file = make_file(20 * kMiB);
  break_block(Tier::performance, start_of_extent(0, Tier::performance), Breakage::permanent);
  EXPECT_EQ(run_scrub().unrepaired, 1);
  EXPECT_EQ(jobs().findings().files.at(file).lost, 1);

  must(jobs().start_scrub());
  EXPECT_EQ(jobs().start_scrub().error().code(), Errc::busy);
  must(sim_.run(jobs().cancel("scrub")));
  EXPECT_EQ(jobs().status().state, kJobCancelled);
}

TEST_F(Devices, TheLastScrubSurvivesAPowerCutAndACancelledOneDoesNotReplaceIt) {
  make_file(20 * kMiB);
  must(sim_.run(sim_->sync()));
  EXPECT_FALSE(sim_->status().last_scrub);
  break_block(Tier::performance, start_of_extent(0, Tier::performance), Breakage::permanent);
  const JobStatus job = run_scrub();
  const int64_t ended_seconds = sim_.scheduler().calendar_time().seconds;
  Random random(1);
  SimVolume after_cut({}, sim_.media_after_power_cut(random));
  must(after_cut.mount());

  sim_.loop().run_for(1min);
  must(jobs().start_scrub());
  must(sim_.run(jobs().cancel("scrub")));
  sim_.remount();
  for (SimVolume* const volume : {&after_cut, &sim_}) {
    const LastScrub last = (*volume)->status().last_scrub.value();
    EXPECT_EQ(last.state, kJobFinished);
    EXPECT_NEAR(last.ended_seconds, ended_seconds, 2);
    EXPECT_EQ(last.checked_bytes, job.done_bytes);
    EXPECT_EQ(last.repaired, 0);
    EXPECT_EQ(last.unrepaired, 1);
  }
}

TEST_F(Devices, AMalformedRecordOfTheLastScrubStopsNoMountAndTheNextScrubReplacesIt) {
  must(sim_.run(sim_->store().transact(Intent::ordinary, [](Transaction& transaction) {
    transaction.put(volume_key(Kind::last_scrub), "?");
    return success();
  })));
  sim_.remount();
  EXPECT_FALSE(sim_->status().last_scrub);
  run_scrub();
  sim_.remount();
  EXPECT_TRUE(sim_->status().last_scrub);
}

TEST_F(Devices, AnOutageOfTheCapacityDeviceFailsOnlyWhatNeedsItAndAScrubStillNamesTheFiles) {
  const InodeId remote = make_file(kMiB);
  must(move(remote, Tier::capacity));
  sim_.remount();
  sim_.device(Tier::capacity).on_request = [](const FakeRequest&) -> Status { return Errc::io; };
  EXPECT_FALSE(sim_.read(remote, 0, 1).ok());
  sim_.create("meanwhile");
  sim_.loop().run_for(5min);
  EXPECT_FALSE(sim_->status().read_only);

  EXPECT_EQ(run_scrub().state, kJobFailed);
  EXPECT_EQ(jobs().findings().files.at(remote).lost, kMiB / kBlockBytes);
  EXPECT_EQ(sim_->status().last_scrub.value().state, kJobFailed);
}

TEST_F(Devices, AGrownVolumeHasTheNewSpaceNowAndLater) {
  EXPECT_EQ(must(sim_.run(jobs().grow())).capacity, 0);
  const uint64_t before = sim_->status().size_bytes;
  sim_.device(Tier::capacity).medium().size_bytes += 33 * kMiB;
  EXPECT_EQ(must(sim_.run(jobs().grow())).capacity, 32 * kMiB);
  EXPECT_EQ(sim_->status().size_bytes, before + 32 * kMiB);
  must(sim_.run(
      sim_->space().allocate(sim_.create("large"), {0, before + 16 * kMiB}, SizeRule::extend)));
  make_file(4 * kMiB);
  expect_sound();
}

TEST_F(Devices, TrimmingDiscardsAllFreeSlotsAndNoOthers) {
  make_file(40 * kMiB);
  make_file(10 * kMiB);
  delete_file(0);
  sim_.loop().run_for(10s);
  EXPECT_EQ(sim_.device(Tier::performance).discarded_bytes(), 0);
  const SlotMap& slots = sim_->store().slots();
  Trimmer& trimmer = sim_->maintenance().trimmer;
  EXPECT_EQ(must(sim_.run(trimmer.trim({.bytes = 32 * kMiB}))),
            slots.free(Tier::performance) * kExtentBytes);
  EXPECT_EQ(must(sim_.run(trimmer.trim({.start = 32 * kMiB}))),
            slots.free(Tier::capacity) * kExtentBytes);
  EXPECT_EQ(sim_.run(trimmer.trim({.start = 128 * kMiB})).error().code(), Errc::invalid);
  expect_sound();
}

TEST_F(Devices, DiscardFollowsDeletes) {
  sim_.settings().discard = true;
  sim_.remount();
  make_file(kMiB);
  make_file(12 * kMiB);
  delete_file(1);
  sim_.loop().run_for(10s);
  EXPECT_EQ(sim_.device(Tier::performance).discarded_bytes(), 12 * kMiB);
  expect_sound();
}

TEST_F(Devices, DiscardingSparesWhatTheCapacityDeviceAloneWouldRead) {
  for (const bool in_background : {false, true}) {
    sim_.settings().discard = in_background;
    const InodeId file = make_file(4 * kMiB);
    must(move(file, Tier::capacity));
    sim_.remount();
    const uint64_t before = sim_.device(Tier::capacity).discarded_bytes();
    must(move(file, Tier::performance));
    if (!in_background) must(sim_.run(sim_->maintenance().trimmer.trim({})));
    sim_.loop().run_for(5s);
    EXPECT_GE(sim_.device(Tier::capacity).discarded_bytes(), before + 4 * kMiB);

    SimVolume wreck({}, sim_.media());
    must(wreck.mount_alone(Tier::capacity));
    const Result<std::string> read = wreck.read(file, 0, 4 * kMiB);
    EXPECT_TRUE(read.ok() ? *read == content_of(file, 4 * kMiB) : read.error().code() == Errc::io);
  }
}

TEST_F(Devices, EitherDeviceAloneServesWhatItHasAndFailsTheRest) {
  const InodeId mirrored = make_file(100 * kKiB);
  mirror(ExtentId{0});
  PerTier<InodeId> own;
  for (const Tier tier : kTiers) {
    const InodeId directory = sim_.create(name(tier), S_IFDIR | 0755);
    must(sim_.run(sim_->maintenance().pins.set(
        directory, tier == Tier::capacity ? Pin::capacity : Pin::performance)));
    own[tier] = make_file(3 * kMiB, directory);
  }
  must(sim_.unmount());

  for (const Tier tier : kTiers) {
    must(sim_.mount_alone(tier));
    EXPECT_TRUE(must(sim_.read(mirrored, 0, kMiB)) == content_of(mirrored, 100 * kKiB));
    EXPECT_TRUE(must(sim_.read(own[tier], 0, 3 * kMiB)) == content_of(own[tier], 3 * kMiB));
    EXPECT_EQ(sim_.read(own[other(tier)], 0, 1).error().code(), Errc::io);
    EXPECT_EQ(where(mirrored).missing_bytes + where(own[tier]).missing_bytes, 0);
    EXPECT_EQ(where(own[other(tier)]).missing_bytes, 3 * kMiB);
    EXPECT_EQ(run_scrub().unrepaired, 3 * kMiB / kBlockBytes);
    must(sim_.unmount());
  }
}

TEST_F(Devices, AfterACrashTheCapacityDeviceAloneSaysHowOldItsViewIs) {
  must(move(make_file(kMiB), Tier::capacity));
  sim_.loop().run_for(90s);
  make_file(kMiB);
  must(sim_.run(sim_->sync()));

  SimVolume wreck({}, sim_.media());
  must(wreck.mount_alone(Tier::capacity));
  EXPECT_TRUE(wreck.lookup(name_of(0)).ok());
  EXPECT_FALSE(wreck.lookup(name_of(1)).ok());
  const std::string said = wreck->status().degraded.value_or("");
  EXPECT_NE(said.find("2027-01-15 08:01:00 UTC, and later changes are lost"), std::string::npos)
      << said;
  must(wreck.unmount());
  must(wreck.mount_alone(Tier::performance));
  EXPECT_TRUE(wreck.lookup(name_of(1)).ok());
}

}  // namespace
}  // namespace mostfs::testing
