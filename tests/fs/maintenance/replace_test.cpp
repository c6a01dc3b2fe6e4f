// Replacing a device.
#include "tests/fs/maintenance/devices_fixture.h"

namespace mostfs::testing {
namespace {

class Replacing : public Devices {
 protected:
  // Starts a replacement with a spare so slow that there is time to do something else meanwhile.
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

  void expect_only_reads_of_the_spare() {
    sim_.spare().on_request = [](const FakeRequest& request) {
      EXPECT_EQ(request.operation, DiskOperation::read);
      return success();
    };
  }

  std::string path_of(Tier tier) { return sim_->status().devices[tier].path; }
};

TEST_F(Replacing, EitherDeviceIsReplacedWhileFilesAreWritten) {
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

TEST_F(Replacing, ATargetThatIsTooSmallIsRefusedWithNothingWritten) {
  sim_.add_spare({94 * kMiB});
  sim_.spare().on_request = [](const FakeRequest&) -> Status { return Errc::denied; };
  EXPECT_EQ(sim_.run(jobs().start_replace({Tier::capacity, "/spare"})).error().code(),
            Errc::no_space);
  EXPECT_EQ(run_scrub().state, kJobFinished);
}

TEST_F(Replacing, ACancelledOrFailedReplacementLeavesTheVolumeAsItWas) {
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

TEST_F(Replacing, AReplacementResumesAndCopiesAgainOnlyWhatWasWritten) {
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

TEST_F(Replacing, AnUnknownReadOnlyFeatureStopsAReplacementBeforeItWrites) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  must(sim_.unmount());
  DevicePair pair(sim_.scheduler(), sim_.devices());
  Superblock superblock = must(sim_.run(SuperblockPair::read(sim_.scheduler(), pair, 0))).current();
  superblock.read_only_features = uint64_t{1} << 40;
  for (const Tier tier : kTiers) must(sim_.run(write_superblock(pair, tier, superblock)));
  expect_only_reads_of_the_spare();
  EXPECT_EQ(sim_.mount().error().code(), Errc::unsupported);
}

TEST_F(Replacing, AReplacementIsGivenUpIfAnotherDeviceHasTakenTheTargetsName) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  must(sim_.unmount());
  sim_.add_spare({128 * kMiB});
  expect_only_reads_of_the_spare();
  must(sim_.mount());
  EXPECT_EQ(jobs().status().number, 0);
  expect_sound();
}

TEST_F(Replacing, AReplacementIsGivenUpIfItsTargetWasPartitionedMeanwhile) {
  make_file(20 * kMiB);
  for (const uint64_t offset : {uint64_t{0}, 16 * kKiB, kMiB - kBlockBytes}) {
    must(start_replace(Tier::performance));
    must(sim_.unmount());
    scribble(sim_.spare(), DeviceOffset{offset});
    expect_only_reads_of_the_spare();
    must(sim_.mount());
    ASSERT_EQ(jobs().status().number, 0);
  }
  expect_sound();
}

TEST_F(Replacing, ACopyOfTheVolumeLeavesTheTargetAloneOnceThatIsAMemberOfTheOriginal) {
  make_file(20 * kMiB);
  must(start_replace(Tier::performance));
  must(sim_.unmount());
  SimVolume copy({}, sim_.media());
  must(sim_.mount());
  ASSERT_EQ(finish_job().state, kJobFinished);
  must(sim_.unmount());

  copy.add_spare(sim_.device(Tier::performance).medium());
  copy.spare().on_request = [](const FakeRequest& request) {
    EXPECT_EQ(request.operation, DiskOperation::read);
    return success();
  };
  must(copy.mount());
  EXPECT_EQ(copy->status().job.number, 0);
}

TEST_F(Replacing, AReplacedDeviceStaysOutWhicheverSuperblockOfItsPartnerIsLost) {
  must(start_replace(Tier::capacity));
  ASSERT_EQ(finish_job().state, kJobFinished);
  for (const DeviceOffset offset : format::kSuperblockOffsets) {
    SimVolume with_the_old({}, {sim_.device(Tier::performance).medium(), sim_.spare().medium()});
    scribble(with_the_old.device(Tier::performance), offset);
    const Status mounted = with_the_old.mount();
    EXPECT_TRUE(!mounted.ok() && mounted.error().code() == Errc::stale);
  }
}

TEST_F(Replacing, ACrashAnywhereInAReplacementLeavesNothingToRepair) {
  make_file(kMiB);
  must(start_replace(Tier::capacity));
  for (const PerTier<Medium>& media : states_until_replaced()) {
    SimVolume crashed({}, media);
    const auto problems = must(crashed.run(check_volume(crashed.scheduler(), crashed.devices())));
    EXPECT_TRUE(problems.empty()) << problems.front().text();
  }
}

TEST_F(Replacing, AScrubNamesTheFileWhoseUnwrittenBlockStopsAReplacement) {
  const InodeId file = make_file(0);
  must(sim_.run(sim_->space().allocate(file, {0, 100 * kKiB}, SizeRule::keep)));
  break_block(Tier::performance, start_of_extent(0, Tier::performance) + kBlockBytes,
              Breakage::permanent);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFailed);
  EXPECT_EQ(run_scrub().unrepaired, 1);
  EXPECT_EQ(jobs().findings().files.at(file).lost, 1);

  delete_file(0);
  sim_.loop().run_for(5s);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFinished);
}

TEST_F(Replacing, ABadBlockStopsAReplacementInTheJournalButNotPastItsEnd) {
  const DeviceOffset end = format::kJournalStart + format::kMinJournalBytes;
  for (const DeviceOffset bad : {DeviceOffset{raw(end) - kBlockBytes}, end}) {
    SimVolume sim({.journal_bytes = format::kMinJournalBytes});
    break_block(sim.device(Tier::performance), bad, Breakage::permanent);
    sim.add_spare({64 * kMiB});
    must(sim.run(sim->maintenance().jobs.start_replace({Tier::performance, "/spare"})));
    sim.loop().run_for(1s);
    EXPECT_EQ(sim->status().job.state, bad == end ? kJobFinished : kJobFailed);
  }
}

TEST_F(Replacing, AReplacementDoesNotZeroABadBlockThatTheMoverIsAboutToMakeValid) {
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

  break_block(Tier::capacity, start_of_extent(0, Tier::capacity), Breakage::permanent);
  must(start_replace(Tier::capacity));
  EXPECT_EQ(finish_job().state, kJobFailed);
  EXPECT_TRUE(sim_->placement().mover().is_moving(ExtentId{0}));
}

TEST_F(Replacing, ACrashDoesNotBringBackABadBlockThatAReplacementHasZeroed) {
  const InodeId file = make_file(kBlockBytes);
  mirror(ExtentId{0});
  make_file(12 * kMiB);  // It is large enough for progress to be saved.
  must(sim_.run(sim_->sync()));
  const DeviceOffset bad = start_of_extent(0, Tier::performance);
  break_block(Tier::performance, bad, Breakage::permanent);
  must(start_replace(Tier::performance));
  Puppet::install(sim_.volume()).writes = Copies::capacity;
  must(sim_.write(file, 0, std::string(kBlockBytes, 'n')));

  for (const PerTier<Medium>& media : states_until_replaced()) {
    SimVolume crashed({}, media);
    FakeDevice& member = crashed.device(Tier::performance);
    if (member.path() != "/spare") break_block(member, bad, Breakage::permanent);
    must(crashed.mount());
    crashed.loop().run_for(1s);
    const Result<std::string> read = crashed.read(file, 0, kBlockBytes);
    EXPECT_TRUE(!read.ok() || *read != std::string(kBlockBytes, '\0'));
  }
}

TEST_F(Replacing, ANewCapacityDeviceAloneDoesNotReadSlotsThatWereNeverCopied) {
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

TEST_F(Replacing, UnreadableDataStopsAReplacementUntilItsFileIsDeleted) {
  make_file(kBlockBytes);
  make_file(kBlockBytes);
  break_block(Tier::performance, start_of_extent(0, Tier::performance), Breakage::permanent);
  must(start_replace(Tier::performance));
  EXPECT_NE(finish_job().error.value_or("").find("mostfs scrub"), std::string::npos);

  delete_file(0);
  sim_.loop().run_for(5s);
  must(start_replace(Tier::performance));
  EXPECT_EQ(finish_job().state, kJobFinished);
  expect_sound();
}

}  // namespace
}  // namespace mostfs::testing
