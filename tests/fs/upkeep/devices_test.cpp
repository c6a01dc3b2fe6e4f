// Scrubbing, growing, replacing, trimming, and salvaging from one device.
#include "tests/fs/upkeep/upkeep_fixture.h"

namespace mostfs::testing {
namespace {

class Devices : public UpkeepTest {
 protected:
  Jobs& jobs() { return sim_->upkeep().jobs; }

  JobStatus finish_job() {
    for (int i = 0; i < 100'000 && jobs().status().state == kJobRunning; ++i)
      sim_.loop().run_for(10ms);
    return jobs().status();
  }
  JobStatus run_scrub() {
    must(jobs().start_scrub());
    return finish_job();
  }

  DeviceOffset start_of_extent(uint32_t extent, Tier tier) {
    return start_of(sim_->placement().table().slot(ExtentId{extent}, tier));
  }

  void scribble(Tier tier, DeviceOffset offset) { scribble(sim_.device(tier), offset); }
  static void scribble(FakeDevice& device, DeviceOffset offset) {
    const Buffer block(kBlockBytes);
    std::memset(block.data(), '?', block.size());
    device.image().write(offset, block.bytes());
  }

  // Reads of that block fail, until it is written if it `heals`.
  void break_block(Tier tier, DeviceOffset block, bool heals) {
    break_block(sim_.device(tier), block, heals);
  }
  static void break_block(FakeDevice& device, DeviceOffset block, bool heals) {
    device.on_request = [=, broken = true](const FakeRequest& request) mutable -> Status {
      if (block < request.offset || block >= request.offset + request.bytes) return success();
      if (request.operation == DiskOperation::write && heals) broken = false;
      return broken && request.operation == DiskOperation::read ? Errc::io : success();
    };
  }

  // To a spare so slow that there is time to do something else.
  Status start_replace(Tier tier, uint64_t spare_bytes = 128 * kMiB) {
    sim_.add_spare({spare_bytes, Image(std::byte{0xee})}, *disk_profile("sata"));
    return sim_.run(jobs().start_replace({tier, "/spare"}));
  }
  // What a crash after each write would leave, from now until the job has finished.
  std::vector<PerTier<Medium>> states_until_replaced() {
    const std::array devices = {&sim_.device(Tier::performance), &sim_.device(Tier::capacity),
                                &sim_.spare()};
    std::vector<PerTier<Medium>> states;
    for (FakeDevice* device : devices) device->on_change = [&] { states.push_back(sim_.media()); };
    EXPECT_EQ(finish_job().state, kJobFinished);
    for (FakeDevice* device : devices) device->on_change = nullptr;
    EXPECT_GT(states.size(), 6);
    return states;
  }

  std::string path_of(Tier tier) { return sim_->status().devices[tier].path; }
};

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
  break_block(Tier::performance, start_of_extent(0, Tier::performance) + kBlockBytes, true);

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
  break_block(Tier::capacity, start_of_extent(0, Tier::capacity), false);
  EXPECT_EQ(run_scrub().repaired, 1);
  EXPECT_EQ(sim_->placement().table().valid_on(ExtentId{0}, Tier::capacity).count(),
            kBlocksPerExtent - 1);
}

TEST_F(Devices, AScrubReportsLostDataAndCanBeCancelled) {
  const InodeId file = make_file(20 * kMiB);
  break_block(Tier::performance, start_of_extent(0, Tier::performance), false);
  EXPECT_EQ(run_scrub().unrepaired, 1);
  EXPECT_EQ(jobs().findings().files.at(file).lost, 1);

  must(jobs().start_scrub());
  EXPECT_EQ(jobs().start_scrub().error().code(), Errc::busy);
  must(sim_.run(jobs().cancel("scrub")));
  EXPECT_EQ(jobs().status().state, kJobCancelled);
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

TEST_F(Devices, EitherDeviceIsReplacedWhileFilesAreWritten) {
  make_file(36 * kMiB);
  for (const Tier tier : kTiers) {
    must(start_replace(tier));
    for (uint64_t done = 0; jobs().status().state == kJobRunning;) {
      EXPECT_GE(jobs().status().done_bytes, std::exchange(done, jobs().status().done_bytes));
      make_file(100 * kKiB);
      must(sim_.run(sim_->sync()));
      sim_.loop().run_for(50ms);
    }
    EXPECT_EQ(jobs().status().state, kJobFinished);
    EXPECT_EQ(path_of(tier), "/spare");
    sim_.spare().on_request = [](const FakeRequest&) -> Status { return Errc::io; };
  }
  EXPECT_GT(files_made_, 20);
  expect_sound();
}

TEST_F(Devices, ATargetThatIsTooSmallIsRefusedWithNothingWritten) {
  sim_.add_spare({94 * kMiB});
  sim_.spare().on_request = [](const FakeRequest&) -> Status { return Errc::denied; };
  EXPECT_EQ(sim_.run(jobs().start_replace({Tier::capacity, "/spare"})).error().code(),
            Errc::no_space);
  EXPECT_EQ(run_scrub().state, kJobFinished);
}

TEST_F(Devices, ACancelledOrFailedReplacementLeavesTheVolumeAsItWas) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  sim_.loop().run_for(500ms);
  must(sim_.run(jobs().cancel("replace")));
  sim_.remount();
  EXPECT_EQ(jobs().status().number, 0);

  must(start_replace(Tier::performance));
  sim_.loop().run_for(500ms);
  sim_.spare().on_request = [](const FakeRequest&) -> Status { return Errc::io; };
  make_file(kMiB);
  must(sim_.run(sim_->sync()));
  EXPECT_EQ(finish_job().state, kJobFailed);
  EXPECT_EQ(path_of(Tier::performance), "performance");
  expect_sound();
}

TEST_F(Devices, AReplacementResumesAndCopiesAgainOnlyWhatWasWritten) {
  const InodeId file = make_file(90 * kMiB);
  sim_.settings().placement.migrate_bytes_per_second = 0;
  sim_.apply_settings();
  must(start_replace(Tier::capacity));
  while (jobs().status().done_bytes < 50 * kMiB) sim_.loop().run_for(100ms);
  must(sim_.write(file, 30 * kMiB, "changed"));
  must(sim_.run(sim_->sync()));

  SimVolume after_crash({.settings = sim_.settings()}, sim_.media());
  must(after_crash.mount());
  after_crash.loop().run_for(1s);
  EXPECT_EQ(after_crash->status().job.state, kJobFinished);
  EXPECT_LT(after_crash->status().devices.capacity.read_bytes, 35 * kMiB);
  after_crash.remount();
  EXPECT_EQ(after_crash->status().devices.capacity.path, "/spare");
  EXPECT_TRUE(must(after_crash.read(file, 0, 90 * kMiB)) ==
              content_of(file, 90 * kMiB).replace(30 * kMiB, 7, "changed"));
}

TEST_F(Devices, AnUnknownReadOnlyFeatureStopsAReplacementBeforeItWrites) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  must(sim_.unmount());
  DevicePair pair(sim_.scheduler(), sim_.devices());
  Superblock superblock = must(sim_.run(SuperblockPair::read(sim_.scheduler(), pair, 0))).current();
  superblock.read_only_features = uint64_t{1} << 40;
  for (const Tier tier : kTiers) must(sim_.run(write_superblock(pair, tier, superblock)));
  sim_.spare().on_request = [](const FakeRequest& request) {
    EXPECT_EQ(request.operation, DiskOperation::read);
    return success();
  };
  EXPECT_EQ(sim_.mount().error().code(), Errc::unsupported);
}

TEST_F(Devices, AReplacementIsGivenUpIfAnotherDeviceHasTakenTheTargetsName) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  must(sim_.unmount());
  sim_.add_spare({128 * kMiB});
  sim_.spare().on_request = [](const FakeRequest& request) {
    EXPECT_EQ(request.operation, DiskOperation::read);
    return success();
  };
  must(sim_.mount());
  EXPECT_EQ(jobs().status().number, 0);
  expect_sound();
}

TEST_F(Devices, AReplacementIsGivenUpIfItsTargetWasPartitionedMeanwhile) {
  make_file(20 * kMiB);
  for (const uint64_t offset : {uint64_t{0}, 16 * kKiB, kMiB - kBlockBytes}) {
    must(start_replace(Tier::performance));
    must(sim_.unmount());
    scribble(sim_.spare(), DeviceOffset{offset});
    sim_.spare().on_request = [](const FakeRequest& request) {
      EXPECT_EQ(request.operation, DiskOperation::read);
      return success();
    };
    must(sim_.mount());
    ASSERT_EQ(jobs().status().number, 0);
  }
  expect_sound();
}

TEST_F(Devices, AReplacedDeviceStaysOutWhicheverSuperblockOfItsPartnerIsLost) {
  must(start_replace(Tier::capacity));
  ASSERT_EQ(finish_job().state, kJobFinished);
  for (const DeviceOffset offset : format::kSuperblockOffsets) {
    SimVolume with_the_old({}, {sim_.device(Tier::performance).medium(), sim_.spare().medium()});
    scribble(with_the_old.device(Tier::performance), offset);
    const Status mounted = with_the_old.mount();
    EXPECT_TRUE(!mounted.ok() && mounted.error().code() == Errc::stale);
  }
}

TEST_F(Devices, ACrashAnywhereInAReplacementLeavesNothingToRepair) {
  make_file(kMiB);
  must(start_replace(Tier::capacity));
  for (const PerTier<Medium>& media : states_until_replaced()) {
    SimVolume crashed({}, media);
    const auto problems = must(crashed.run(check_volume(crashed.scheduler(), crashed.devices())));
    EXPECT_TRUE(problems.empty()) << problems.front().text();
  }
}

TEST_F(Devices, AScrubNamesTheFileWhoseUnwrittenBlockStopsAReplacement) {
  const InodeId file = make_file(0);
  must(sim_.run(sim_->space().allocate(file, {0, 100 * kKiB}, SizeRule::keep)));
  break_block(Tier::performance, start_of_extent(0, Tier::performance) + kBlockBytes, false);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFailed);
  EXPECT_EQ(run_scrub().unrepaired, 1);
  EXPECT_EQ(jobs().findings().files.at(file).lost, 1);

  delete_file(0);
  sim_.loop().run_for(5s);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFinished);
}

TEST_F(Devices, ABadBlockStopsAReplacementInTheJournalButNotPastItsEnd) {
  const DeviceOffset end = format::kJournalStart + format::kMinJournalBytes;
  for (const DeviceOffset bad : {DeviceOffset{raw(end) - kBlockBytes}, end}) {
    SimVolume sim({.journal_bytes = format::kMinJournalBytes});
    break_block(sim.device(Tier::performance), bad, false);
    sim.add_spare({64 * kMiB});
    must(sim.run(sim->upkeep().jobs.start_replace({Tier::performance, "/spare"})));
    sim.loop().run_for(1s);
    EXPECT_EQ(sim->status().job.state, bad == end ? kJobFinished : kJobFailed);
  }
}

TEST_F(Devices, AReplacementDoesNotZeroABadBlockThatTheMoverIsAboutToMakeValid) {
  make_file(kExtentBytes);
  FakeDevice& source = sim_.device(Tier::performance);
  const DeviceOffset end = start_of_extent(0, Tier::performance) + kExtentBytes;
  source.on_request = [&source, end](const FakeRequest& request) {
    const bool is_last_chunk =
        request.operation == DiskOperation::read && request.offset + request.bytes == end;
    source.scatter = is_last_chunk ? 1h : 0h;
    return success();
  };
  Puppet::install(sim_.volume())
      .moves.push_back({Move::Purpose::mirror, ExtentId{0}, Tier::capacity, BlockSet::all()});
  sim_.loop().run_for(300ms);
  source.on_request = nullptr;
  source.scatter = {};

  break_block(Tier::capacity, start_of_extent(0, Tier::capacity), false);
  must(start_replace(Tier::capacity));
  EXPECT_EQ(finish_job().state, kJobFailed);
  EXPECT_TRUE(sim_->placement().mover().is_moving(ExtentId{0}));
}

TEST_F(Devices, ACrashDoesNotBringBackABadBlockThatAReplacementHasZeroed) {
  const InodeId file = make_file(kBlockBytes);
  mirror(ExtentId{0});
  make_file(12 * kMiB);  // So that progress is saved.
  must(sim_.run(sim_->sync()));
  const DeviceOffset bad = start_of_extent(0, Tier::performance);
  break_block(Tier::performance, bad, false);
  must(start_replace(Tier::performance));
  Puppet::install(sim_.volume()).writes = Copies::capacity;
  must(sim_.write(file, 0, std::string(kBlockBytes, 'n')));

  for (const PerTier<Medium>& media : states_until_replaced()) {
    SimVolume crashed({}, media);
    FakeDevice& member = crashed.device(Tier::performance);
    if (member.path() != "/spare") break_block(member, bad, false);
    must(crashed.mount());
    crashed.loop().run_for(1s);
    const Result<std::string> read = crashed.read(file, 0, kBlockBytes);
    EXPECT_TRUE(!read.ok() || *read != std::string(kBlockBytes, '\0'));
  }
}

TEST_F(Devices, ANewCapacityDeviceAloneDoesNotReadSlotsThatWereNeverCopied) {
  const InodeId file = make_file(4 * kMiB);
  must(move(file, Tier::capacity));
  sim_.remount();
  must(move(file, Tier::performance));
  sim_.loop().run_for(5s);
  must(start_replace(Tier::capacity));
  ASSERT_EQ(finish_job().state, kJobFinished);

  SimVolume wreck({}, sim_.media());
  must(wreck.mount_alone(Tier::capacity));
  const Result<std::string> read = wreck.read(file, 0, 4 * kMiB);
  EXPECT_TRUE(!read.ok() && read.error().code() == Errc::io);
}

TEST_F(Devices, UnreadableDataStopsAReplacementUntilItsFileIsDeleted) {
  make_file(kBlockBytes);
  make_file(kBlockBytes);
  break_block(Tier::performance, start_of_extent(0, Tier::performance), false);
  must(start_replace(Tier::performance));
  EXPECT_NE(finish_job().error.value_or("").find("mostfs scrub"), std::string::npos);

  delete_file(0);
  sim_.loop().run_for(5s);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFinished);
  expect_sound();
}

TEST_F(Devices, TrimmingDiscardsAllFreeSlotsAndNoOthers) {
  make_file(40 * kMiB);
  make_file(10 * kMiB);
  delete_file(0);
  sim_.loop().run_for(10s);
  EXPECT_EQ(sim_.device(Tier::performance).discarded_bytes(), 0);
  const SlotMap& slots = sim_->store().slots();
  Trimmer& trimmer = sim_->upkeep().trimmer;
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
    if (!in_background) must(sim_.run(sim_->upkeep().trimmer.trim({})));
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
    must(sim_.run(sim_->upkeep().pins.set(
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
