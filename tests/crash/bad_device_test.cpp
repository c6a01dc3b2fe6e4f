// Devices that stall, and devices that spoil metadata.
#include "mkfs/fsck/checker.h"
#include "tests/crash/trial_test.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

// The capacity device takes 5 s a request, and somebody keeps giving it new data.
class StalledCapacity : public TrialTest {
 protected:
  void SetUp() override {
    SimSetup setup = small_setup();
    setup.disks = {*disk_profile("optane"), *disk_profile("nvme")};
    setup.journal_bytes = 8 * kMiB;
    trial.start(setup, {});
    near = synced_file("near", Tier::performance, kBlockBytes);
    far = synced_file("far", Tier::capacity, 4 * kBlockBytes);
    sim().device(Tier::capacity).model().congest({.extra_delay = 5s});
    sim().settings().commit_interval = 1h;  // For the model: this device cannot keep to 5 s.
  }

  // The longest that an append to the performance device and its fsync take meanwhile.
  Duration slowest_sync_during(Task<> load) {
    TaskGroup background(sim().scheduler());
    background.spawn(std::move(load));
    Duration slowest{};
    for (uint64_t end = kBlockBytes; background.running() > 0; end += kBlockBytes) {
      const TimePoint began = sim().scheduler().now();
      puppet().new_data = Tier::performance;
      sim().run(client.write(near, {end, kBlockBytes}));
      sim().run(client.sync(near));
      slowest = std::max(slowest, sim().scheduler().now() - began);
      sim().loop().run_for(200ms);
    }
    return slowest;
  }

  Task<> write_far(uint64_t first_block) {
    for (uint64_t block = first_block; block < first_block + 3; ++block) {
      puppet().new_data = Tier::capacity;
      puppet().writes = Copies::capacity;
      const ByteRange range{block * kBlockBytes, kBlockBytes};
      co_await client.write(far, range);
    }
  }

  InodeId near{};
  InodeId far{};
};

TEST_F(StalledCapacity, NewDataThereHoldsUpNoOtherFsync) {
  EXPECT_LT(slowest_sync_during(write_far(4)), 10ms);
}

TEST_F(StalledCapacity, NorDoWritesToItsCopyOfAMirror) {
  sim().run(client.move({Move::Purpose::mirror, ExtentId{1}, Tier::performance, BlockSet::all()}));
  EXPECT_LT(slowest_sync_during(write_far(0)), 10ms);
}

TEST_F(StalledCapacity, NorDoesACheckpointOrAMigration) {
  const auto checkpoint = [](Store& store) -> Task<> { must(co_await store.checkpoint_now()); };
  EXPECT_LT(slowest_sync_during(checkpoint(sim()->store())), 10ms);
  const Move promotion{Move::Purpose::promote, ExtentId{1}, Tier::performance, {}, true};
  EXPECT_LT(slowest_sync_during(client.move(promotion)), 10ms);
}

TEST_F(StalledCapacity, TheOtherDeviceIsStillCommittedInTime) {
  sim().run(client.write(far, {0, kBlockBytes}));
  sim().loop().run_for(3s);
  sim().run(client.create({kRootInode, "late"}));
  const Tick created = trial.tick();
  sim().loop().run_for(2600ms);
  trial.model().sync_names(created);
  trial.cuts = {.share = 1, .states = 4};
  trial.conclude("wait", success());
  EXPECT_EQ(tally.states, 4);
}

class SpoiltMetadata : public TrialTest {
 protected:
  // A tree of two levels, checkpointed and unmounted.
  void SetUp() override {
    SimSetup setup = small_setup();
    setup.settings.cache_bytes = 4 * format::kNodeBytes;
    trial.start(setup, {});
    file = synced_file("file", Tier::performance, kBlockBytes);
    sim().run(client.set_xattr(file, "user.long", 48 * kKiB));
    trial.unmount();
    ASSERT_TRUE(trial.mount());
    root = sim()->store().superblock().root;
    ASSERT_GT(root.level, 0);
    trial.unmount();
  }

  void scribble(Tier tier, DeviceOffset offset, uint64_t bytes) {
    Medium& medium = sim().device(tier).medium();
    medium.image.write(offset, std::vector(bytes, std::byte{1}));
    medium.cache = WriteCache(medium.image);
  }

  size_t problems() {
    return must(sim().run(check_volume(sim().scheduler(), sim().devices()))).size();
  }

  InodeId file{};
  NodePointer root{};
};

TEST_F(SpoiltMetadata, EveryNodeIsReadFromTheOtherDeviceAndRewritten) {
  const format::Cell& cell = root.copies[0];
  scribble(tier_of(cell), start_of(Slot{cell.slot.value()}), kExtentBytes);
  EXPECT_GT(problems(), 2);
  ASSERT_TRUE(trial.mount());
  trial.compare_live();
  trial.unmount();
  EXPECT_EQ(problems(), 0);
}

TEST_F(SpoiltMetadata, ANodeThatCannotBeReadIsRewrittenToo) {
  bool is_bad = true;
  sim().device(Tier::performance).on_request = [&](const FakeRequest& request) {
    if (request.offset != offset_of(root.copies[0]) || !is_bad) return success();
    is_bad = request.operation != DiskOperation::write;
    return is_bad ? Errc::io : success();
  };
  ASSERT_TRUE(trial.mount());
  EXPECT_FALSE(is_bad);
  sim().device(Tier::performance).on_request = {};
}

TEST_F(SpoiltMetadata, AnyOneSuperblockIsRewritten) {
  for (const Tier tier : kTiers) {
    for (const DeviceOffset offset : format::kSuperblockOffsets) {
      scribble(tier, offset, kBlockBytes);
      EXPECT_EQ(problems(), 1);
      ASSERT_TRUE(trial.mount());
      trial.unmount();
      EXPECT_EQ(problems(), 0);
    }
  }
}

TEST_F(SpoiltMetadata, DamageBeforeTheEndOfTheJournalIsReportedAndNotSkipped) {
  ASSERT_TRUE(trial.mount());
  const uint64_t first_record = sim()->store().superblock().journal_tail_block;
  for (const uint32_t permissions : {0600, 0700}) {
    sim().run(client.change_mode(file, permissions));
    sim().run(client.sync(file));
  }
  PerTier<Medium> media = sim().media();
  media.performance.image.write(format::kJournalStart + first_record * kBlockBytes,
                                std::vector(kBlockBytes, std::byte{1}));
  const Status mounted = SimVolume({}, media).mount();
  ASSERT_FALSE(mounted.ok());
  EXPECT_EQ(mounted.error().code(), Errc::corrupt);
}

TEST_F(SpoiltMetadata, ATruncationThatCannotBeFinishedTurnsTheVolumeReadOnly) {
  sim().settings().cache_bytes = 8 * kMiB;  // Or a checkpoint would be the first to fail.
  ASSERT_TRUE(trial.mount());
  for (uint64_t block = 2; block < 3000; block += 2) {
    sim().run(client.allocate(file, {block * kBlockBytes, kBlockBytes}, SizeRule::extend));
  }
  trial.unmount();
  ASSERT_TRUE(trial.mount());
  for (const Tier tier : kTiers) {
    sim().device(tier).on_request = [&](const FakeRequest& request) {
      const bool has_begun =
          sim()->store().durability_of(volume_key(Kind::orphan, raw(file))).sequence > 0;
      return has_begun && request.operation == DiskOperation::read ? Errc::io : success();
    };
  }
  trial.tolerated = {Errc::io};
  sim().run(client.truncate(file, 0));
  EXPECT_NE(sim()->status().failure.value_or("").find("truncation"), std::string::npos);
  for (const Tier tier : kTiers) sim().device(tier).on_request = {};
}

// The capacity device stalls the checkpoint, so the journal fills until the writer has to wait.
TEST(LargeVolume, MountsWithinSecondsAfterACrashWithAFullJournal) {
  SimSetup setup{.bytes = {kKiB * kGiB, 7 * kKiB * kGiB}};
  SimVolume sim(setup);
  const InodeId file = sim.create("file");
  sim.device(Tier::capacity).model().congest({.extra_delay = 1h});
  std::string value(format::kMaxXattrBytes, 'a');
  for (; sim->store().try_admit(Intent::release); ++value.front()) {
    must(sim.run(sim->attributes().set_xattr(file, "user.long", value, {})));
    must(sim.run(sim->data().sync(file, SyncScope::everything)));
  }
  --value.front();
  EXPECT_GT(sim->status().devices.performance.written_bytes, format::kMaxJournalBytes * 99 / 100);

  setup.disks = {*disk_profile("optane"), *disk_profile("sata")};
  PerTier<Medium> media = sim.media();
  SimVolume first(setup, media);
  // The second mount finds the first one cut short.
  first.device(Tier::performance).on_change = [&] {
    if (!first.is_mounted()) media = first.media();
  };
  must(first.mount());
  SimVolume second(setup, media);
  must(second.mount());
  EXPECT_LT(second.scheduler().now().time_since_epoch(), 3s);
  EXPECT_EQ(must(second.run(second->attributes().get_xattr(file, "user.long"))), value);
}

}  // namespace
}  // namespace mostfs::testing
