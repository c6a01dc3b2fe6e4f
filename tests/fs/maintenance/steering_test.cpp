// Pins, moves on request, the daily budget, and leaving the capacity device alone.
#include "tests/fs/maintenance/maintenance_fixture.h"

namespace mostfs::testing {
namespace {

class Steering : public MaintenanceTest {
 protected:
  void pin(InodeId inode, Pin to) {
    must(sim_.run(sim_->maintenance().pins.set(inode, to)));
    settle();
  }
  void settle() {
    for (int i = 0; i < 1000 && sim_->status().pinning; ++i) sim_.loop().run_for(10ms);
    ASSERT_FALSE(sim_->status().pinning);
  }

  // Makes every extent of it hot.
  void hammer(InodeId file, int seconds) {
    for (int round = 0; round < 20 * seconds; ++round) {
      for (uint64_t offset = 0; offset < sizes_[file]; offset += kMiB) {
        must(
            sim_.read(file, offset + random_.below(kMiB / kBlockBytes) * kBlockBytes, kBlockBytes));
      }
      sim_.loop().run_for(50ms);
    }
  }

  void use_tiering() {
    sim_.settings().placement.policy = "tiering";
    sim_.apply_settings();
  }

  Random random_{1};
};

TEST_F(Steering, APinHoldsAgainstHeatAndAcrossRemountsUntilItIsLifted) {
  use_tiering();
  const InodeId file = make_file(6 * kMiB);
  pin(file, Pin::capacity);
  sim_.remount();
  hammer(file, 5);
  EXPECT_EQ(where(file).capacity_bytes, 6 * kMiB);
  EXPECT_EQ(move(file, Tier::performance).error().code(), Errc::not_permitted);

  pin(file, Pin::none);
  hammer(file, 5);
  EXPECT_EQ(where(file).performance_bytes, 6 * kMiB);
  expect_sound();
}

TEST_F(Steering, SmallFilesThatShareAnExtentGoTheirOwnWays) {
  std::vector<InodeId> files(90);
  for (InodeId& file : files) file = make_file(10'000);
  const std::array pins = {Pin::capacity, Pin::performance, Pin::none};
  for (size_t i = 0; i < files.size(); ++i) pin(files[i], pins[i % 3]);
  for (size_t i = 0; i < files.size(); ++i) {
    EXPECT_EQ(where(files[i]).capacity_bytes, i % 3 == 0 ? 10'000 : 0) << i;
  }
  EXPECT_EQ(sim_->placement().table().count(), 3);

  must(move(files[2], Tier::capacity));
  EXPECT_EQ(where(files[2]).capacity_bytes, 10'000);
  EXPECT_EQ(where(files[5]).performance_bytes, 10'000);
  expect_sound();
}

TEST_F(Steering, WhatIsCreatedInAPinnedDirectoryGoesStraightToItsDevice) {
  const InodeId top = sim_.create("top", S_IFDIR | 0755);
  pin(top, Pin::capacity);
  const InodeId below = sim_.create("below", S_IFDIR | 0755, top);
  for (const uint64_t bytes : {uint64_t{100}, 5 * kMiB}) {
    EXPECT_EQ(where(make_file(bytes, below)).capacity_bytes, bytes);
    EXPECT_EQ(where(make_file(bytes)).performance_bytes, bytes);
  }
  EXPECT_EQ(sim_->status().migrated_bytes, 0);
  expect_sound();
}

TEST_F(Steering, APinThatDoesNotFitIsReportedAndMetAfterADelete) {
  const InodeId first = make_file(16 * kMiB);
  const InodeId second = make_file(16 * kMiB);
  const InodeId unpinned = make_file(4 * kMiB);
  pin(first, Pin::performance);
  pin(second, Pin::performance);
  EXPECT_GT(sim_->status().unmet_pin_bytes, 0);
  EXPECT_GT(where(second).capacity_bytes, 0);
  EXPECT_EQ(where(unpinned).performance_bytes, 0);

  delete_file(0);
  sim_.loop().run_for(10s);
  EXPECT_EQ(sim_->status().unmet_pin_bytes, 0);
  EXPECT_EQ(where(second).performance_bytes, 16 * kMiB);
  expect_sound();
}

TEST_F(Steering, AnUnmetPinOnAFailingCapacityDeviceCostsNoSlotsAndIsTriedAgainLater) {
  make_file(30 * kMiB);
  const InodeId late = make_file(10 * kMiB);
  ASSERT_EQ(sim_->store().slots().free_for_data(Tier::performance), 0);
  sim_.settings().placement.migrate_bytes_per_second = 0;
  sim_.remount();
  sim_.device(Tier::capacity).on_request = [](const FakeRequest& request) -> Status {
    return request.operation == DiskOperation::write ? Errc::io : success();
  };
  must(sim_.run(sim_->maintenance().pins.set(late, Pin::performance)));
  for (int i = 0; i < 100; ++i) {
    sim_.loop().run_for(50ms);
    ASSERT_LE(sim_->placement().table().mirrored_count(), 1);
  }
  EXPECT_FALSE(sim_->status().pinning);
  EXPECT_GT(sim_->status().unmet_pin_bytes, 0);

  sim_.device(Tier::capacity).on_request = nullptr;
  sim_.loop().run_for(11min);
  EXPECT_EQ(where(late).performance_bytes, 10 * kMiB);
  expect_sound();
}

TEST_F(Steering, PromotingFailsForAPinnedFileThatDoesNotFit) {
  pin(make_file(16 * kMiB), Pin::performance);
  const InodeId second = make_file(16 * kMiB);
  pin(second, Pin::performance);
  const Status moved = move(second, Tier::performance);
  EXPECT_TRUE(!moved.ok() && moved.error().code() == Errc::no_space);
}

TEST_F(Steering, PinningThatAnUnmountCutShortGoesOnAtTheNextMount) {
  const InodeId file = make_file(8 * kMiB);
  must(sim_.run(sim_->maintenance().pins.set(file, Pin::capacity)));
  sim_.remount();
  settle();
  EXPECT_EQ(where(file).capacity_bytes, 8 * kMiB);
}

TEST_F(Steering, RoomInPinnedExtentsIsNotLostToOtherFiles) {
  pin(make_file(kBlockBytes), Pin::capacity);
  const InodeId filler = sim_.create("filler");
  const uint64_t promised = sim_->status().free_bytes;
  must(sim_.run(sim_->space().allocate(filler, {0, promised - 64 * kKiB}, SizeRule::extend)));
  expect_sound();
}

TEST_F(Steering, PromotingMakesRoomAndLastsOnAQuietVolume) {
  make_file(30 * kMiB);
  const InodeId late = make_file(10 * kMiB);
  ASSERT_GT(where(late).capacity_bytes, 0);
  must(move(late, Tier::performance));
  sim_.loop().run_for(1min);
  EXPECT_EQ(where(late).performance_bytes, 10 * kMiB);
  must(move(late, Tier::capacity));
  EXPECT_EQ(where(late).capacity_bytes, 10 * kMiB);
  expect_sound();
}

TEST_F(Steering, TheBudgetLimitsMigrationAcrossRemountsAndComesBackTheNextDay) {
  const InodeId file = make_file(16 * kMiB);
  must(move(file, Tier::capacity));
  const uint64_t demoted = sim_->status().budget_spent_bytes;
  EXPECT_GE(demoted, 15 * kMiB);
  sim_.settings().placement.migrate_daily_bytes = demoted + 4 * kMiB;
  use_tiering();

  hammer(file, 3);
  const uint64_t promoted = where(file).performance_bytes;
  EXPECT_GT(promoted, 0);
  EXPECT_LE(promoted, 4 * kMiB);
  EXPECT_NE(sim_->status().activity.find("migrate_daily"), std::string::npos);
  sim_.remount();
  hammer(file, 3);
  EXPECT_EQ(where(file).performance_bytes, promoted);

  must(sim_.unmount());
  sim_.loop().run_for(24h);
  must(sim_.mount());
  hammer(file, 3);
  EXPECT_EQ(where(file).performance_bytes, 16 * kMiB);
}

TEST_F(Steering, ListingStatusAndLightReadsNeverReachTheCapacityDevice) {
  const InodeId hot = make_file(4 * kMiB);
  must(move(make_file(4 * kMiB), Tier::capacity));
  std::vector<InodeId> directories(400);
  for (size_t i = 0; i < directories.size(); ++i) {
    directories[i] = sim_.create("directory" + std::to_string(i), S_IFDIR | 0755);
  }
  sim_.remount();
  sim_.loop().run_for(5min);

  uint64_t requests = 0;
  sim_.device(Tier::capacity).on_request = [&](const FakeRequest&) {
    ++requests;
    return success();
  };
  // Each new access time gets a commit of its own, and together they would overflow the journal.
  for (const InodeId directory : directories) {
    must(sim_.run(sim_->names().list(directory, {.bytes = kBlockBytes, .with_inodes = true})));
    must(sim_.run(sim_->usage()));
    EXPECT_FALSE(sim_->status().read_only);
    for (int i = 0; i < 10; ++i) {
      must(sim_.read(hot, random_.below(1024) * kBlockBytes, kBlockBytes));
      sim_.loop().run_for(2s);
    }
  }
  EXPECT_EQ(requests, 0);
  sim_.device(Tier::capacity).on_request = nullptr;
}

}  // namespace
}  // namespace mostfs::testing
