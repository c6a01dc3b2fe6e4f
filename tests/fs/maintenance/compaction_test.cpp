// Free space in small pieces becomes free slots: at rest, and at once for whoever needs one.
#include "tests/fs/checked_volume.h"
#include "tests/fs/maintenance/maintenance_fixture.h"
#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

class Compaction : public MaintenanceTest {
 protected:
  static constexpr uint64_t kAgedFileBytes = 128 * kKiB;
  static constexpr uint64_t kPieceBytes = 16 * kKiB;

  Compaction() { sim_.loop().time_limit = TimePoint(1000h); }

  // Fills the volume with small files, and deletes all but `kept` of every ten. The extents keep
  // some, so no slot is free afterwards.
  void age(uint64_t kept = 1) {
    const uint64_t first = files_made_;
    while (sim_->free_bytes() >= kAgedFileBytes) make_file(kAgedFileBytes);
    delete_most(first, kept);
    ASSERT_EQ(free_slots(), 0);
  }
  void delete_most(uint64_t first, uint64_t kept) {
    for (uint64_t number = first; number < files_made_; ++number) {
      if (number % 10 >= kept) delete_file(number);
    }
  }

  // Writes every tenth piece of a new file, and leaves the file open.
  InodeId begin_download(uint64_t bytes) {
    const InodeId file = sim_.create("download");
    must(sim_.run(sim_->space().truncate(file, bytes)));
    download_.assign(bytes, '\0');
    write_pieces(file, 0);
    return file;
  }
  void write_pieces(InodeId file, uint64_t first) {
    for (uint64_t at = first * kPieceBytes; at < download_.size(); at += 10 * kPieceBytes) {
      const std::string piece = content_of(InodeId{at}, kPieceBytes);
      must(sim_.write(file, at, piece));
      download_.replace(at, kPieceBytes, piece);
    }
  }
  void expect_download(InodeId file) {
    EXPECT_TRUE(must(sim_.read(file, 0, download_.size())) == download_);
  }

  // Adds metadata until that is refused.
  void fill_with_attributes() {
    const InodeId ballast = sim_.create("ballast");
    const std::string value(60 * kKiB, 'x');
    Status status;
    for (int i = 0; status.ok(); ++i) {
      const std::string attribute = "user." + std::to_string(i);
      status = sim_.run(sim_->attributes().set_xattr(ballast, attribute, value, {}));
    }
    ASSERT_EQ(error_of(status), Errc::no_space);
  }

  void pin(InodeId inode, Pin to) {
    must(sim_.run(sim_->maintenance().pins.set(inode, to)));
    while (sim_->status().pinning) sim_.loop().run_for(1ms);
  }

  void limit_rate(uint64_t bytes_per_second) {
    sim_.settings().placement.migrate_bytes_per_second = bytes_per_second;
    sim_.apply_settings();
    sim_.loop().run_for(2s);
  }

  // Keeps the performance device busy with reads of a file that is pinned to it.
  void read_without_pause(InodeId file, Duration duration) {
    DiskModel& model = sim_.device(Tier::performance).model();
    const DiskModel before = std::exchange(model, DiskModel(*disk_profile("real-hdd"), 1));
    Random random(1);
    for (const TimePoint end = sim_.scheduler().now() + duration; sim_.scheduler().now() < end;) {
      must(sim_.read(file, random.below(sizes_[file] / kBlockBytes) * kBlockBytes, kBlockBytes));
    }
    model = before;
  }

  void rest_until_copying() {
    while (compacted_bytes() == 0) sim_.loop().run_for(100ms);
  }

  std::vector<mostfs::Run> runs_of(InodeId file) {
    const auto map = [=](Transaction& transaction) { return RunMap(transaction, file).map({}); };
    return must(sim_.run(sim_->store().transact(Intent::read, map))).runs;
  }
  Compactor& compactor() { return sim_->maintenance().compactor; }
  uint64_t compacted_bytes() { return sim_->status().compacted_bytes; }
  uint64_t free_slots() { return sim_->store().slots().free_for_data(); }
  uint64_t used_bytes() { return sim_->placement().ledger().used_blocks() * kBlockBytes; }
  uint64_t wasted_slots() {
    return sim_->placement().table().count() - used_bytes() / kExtentBytes;
  }

  std::string download_;
};

// Each device may be left with one extent that is partly filled, and a few that are over half full.
constexpr uint64_t kMostWastedSlots = 4;

TEST_F(Compaction, AnAgedVolumeGetsItsSlotsBackAndThenRests) {
  age();
  const InodeId last = sizes_.rbegin()->first;
  const Inode before = must(sim_.run(sim_->attributes().get(last)));
  const std::vector<mostfs::Run> runs_before = runs_of(last);
  const uint64_t subpages_used = sim_->placement().state().uses.clock();
  const ForegroundStatus foreground = sim_->status().devices.capacity.foreground;

  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  EXPECT_GT(compacted_bytes(), 0);
  EXPECT_LE(compacted_bytes(), used_bytes()) << "nothing is copied twice";
  EXPECT_EQ(sim_->placement().state().uses.clock(), subpages_used);
  EXPECT_EQ(sim_->status().devices.capacity.foreground.reads, foreground.reads);
  EXPECT_EQ(sim_->status().devices.capacity.foreground.writes, foreground.writes);

  const Inode after = must(sim_.run(sim_->attributes().get(last)));
  EXPECT_NE(runs_of(last).front().where, runs_before.front().where);
  EXPECT_EQ(after.modified, before.modified);
  EXPECT_EQ(after.changed, before.changed);

  const uint64_t rounds = compactor().rounds();
  make_file(kAgedFileBytes);
  sim_.loop().run_for(2h);
  EXPECT_EQ(compactor().rounds(), rounds);
  expect_sound();
}

TEST_F(Compaction, AHardDiskGetsAFewRequestsForEachExtentAndNotForEachRun) {
  const InodeId file = begin_download(100 * kMiB);
  sim_->data().close_for_writing(file);
  const uint64_t extents = sim_->placement().table().count();
  ASSERT_GT(runs_of(file).size(), 12 * extents);
  uint64_t requests = 0;
  sim_.device(Tier::capacity).on_request = [&](const FakeRequest&) {
    ++requests;
    return success();
  };
  sim_.loop().run_for(2min);
  sim_.device(Tier::capacity).on_request = nullptr;
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  EXPECT_LT(requests, 5 * extents);
}

TEST_F(Compaction, SlotsFollowTheDataOfASparseFileWhichStaysInOrder) {
  const InodeId file = begin_download(100 * kMiB);
  sim_->data().close_for_writing(file);
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);

  const std::vector<mostfs::Run> runs = runs_of(file);
  size_t adjacent = 0;
  for (size_t i = 1; i < runs.size(); ++i) {
    const ExtentRange before = runs[i - 1].where;
    if (before.extent == runs[i].where.extent &&
        before.blocks.end() == runs[i].where.blocks.first) {
      ++adjacent;
    }
  }
  EXPECT_GT(adjacent, runs.size() * 2 / 3);
  expect_download(file);
  expect_sound();
}

TEST_F(Compaction, ADownloadIsLeftToFillItsExtentsWhileSlotsArePlentiful) {
  const InodeId file = begin_download(60 * kMiB);
  sim_.loop().run_for(1h);
  for (uint64_t first = 1; first < 10; ++first) write_pieces(file, first);
  EXPECT_EQ(compactor().rounds(), 0);
  EXPECT_EQ(runs_of(file).size(), 30);
}

TEST_F(Compaction, AFileThatStaysOpenCannotKeepMostOfTheSlots) {
  const InodeId file = begin_download(100 * kMiB);
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  for (uint64_t first = 1; first < 10; ++first) write_pieces(file, first);
  expect_download(file);
  expect_sound();
}

TEST_F(Compaction, UnwrittenRunsMoveWithoutBeingCopied) {
  const InodeId file = sim_.create("allocated");
  must(sim_.run(sim_->space().truncate(file, 80 * kMiB)));
  for (uint64_t at = 0; at < 80 * kMiB; at += kMiB) {
    must(sim_.run(sim_->space().allocate(file, {at, 64 * kKiB}, SizeRule::keep)));
  }
  sim_->data().close_for_writing(file);
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  EXPECT_EQ(compacted_bytes(), 0);
  EXPECT_TRUE(std::ranges::all_of(runs_of(file), &mostfs::Run::unwritten));
  expect_sound();
}

TEST_F(Compaction, DataKeepsItsPinItsDeviceAndItsHeat) {
  const InodeId pinned = sim_.create("pinned", S_IFDIR | 0755);
  pin(pinned, Pin::capacity);
  std::vector<InodeId> files(400);
  for (InodeId& file : files) file = make_file(kAgedFileBytes, pinned);
  for (uint64_t i = 0; i < files.size(); ++i) {
    if (i % 10 == 0) continue;
    sizes_.erase(files[i]);
    sim_.unlink(name_of(i), pinned);
  }
  const auto level = [&] {
    return sim_->placement().state().heat.level(runs_of(files[10]).front().where.extent);
  };
  for (int i = 0; i < 15; ++i) must(sim_.read(files[10], 0, kBlockBytes));
  const uint8_t level_before = level();
  ASSERT_GE(level_before, 4);

  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  EXPECT_EQ(sim_->placement().locator().pinned_count(Tier::capacity),
            sim_->placement().locator().count());
  EXPECT_EQ(sim_->status().migrated_bytes, 0);
  EXPECT_EQ(level(), level_before);
  expect_sound();
}

TEST_F(Compaction, AnOverwriteThatIsSyncedRightAfterARelocationSurvivesACrash) {
  limit_rate(64 * kKiB);
  age();
  std::map<InodeId, ExtentRange> places;
  for (const auto& [file, bytes] : sizes_) places[file] = runs_of(file).front().where;
  rest_until_copying();
  const auto moved = std::ranges::find_if(places, [&](const auto& place) {
    return runs_of(place.first).front().where != place.second;
  });
  ASSERT_NE(moved, places.end());
  must(sim_.write(moved->first, 0, "new"));
  must(sim_.run(sim_->data().sync(moved->first, SyncScope::data)));

  SimVolume after({}, sim_.media());
  must(after.mount());
  EXPECT_EQ(must(after.read(moved->first, 0, 3)), "new");
}

TEST_F(Compaction, KeepsToTheMigrationRate) {
  constexpr uint64_t kRate = 128 * kKiB;
  limit_rate(0);
  age();
  sim_.loop().run_for(10min);
  EXPECT_EQ(compactor().rounds(), 0);

  limit_rate(kRate);
  rest_until_copying();
  sim_.loop().run_for(20s);
  EXPECT_LE(compacted_bytes() + sim_->status().migrated_bytes, 20 * kRate + kExtentBytes);
  sim_.loop().run_for(10min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
}

TEST_F(Compaction, KeepsToTheDailyBudgetAndGoesOnTheNextDay) {
  sim_.settings().placement.migrate_daily_bytes = 8 * kMiB;
  sim_.apply_settings();
  age();
  sim_.loop().run_for(1h);
  EXPECT_GT(compacted_bytes(), 0);
  EXPECT_GE(sim_->status().budget_spent_bytes, compacted_bytes());
  EXPECT_LE(sim_->status().budget_spent_bytes, 8 * kMiB);
  EXPECT_GT(wasted_slots(), 2 * kMostWastedSlots);

  must(sim_.unmount());
  sim_.loop().run_for(24h);
  must(sim_.mount());
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
}

TEST_F(Compaction, WaitsForTheForegroundToBeQuiet) {
  const InodeId busy = make_file(2 * kMiB);
  pin(busy, Pin::performance);
  sim_.settings().placement.policy = "tiering";
  limit_rate(128 * kKiB);
  age();
  read_without_pause(busy, 2min);
  EXPECT_EQ(compacted_bytes(), 0);

  rest_until_copying();
  read_without_pause(busy, 1s);
  const uint64_t before = compacted_bytes();
  read_without_pause(busy, 30s);
  EXPECT_EQ(compacted_bytes(), before);
  sim_.loop().run_for(10s);
  EXPECT_GT(compacted_bytes(), before);
}

TEST_F(Compaction, ARestingDiskIsLeftAloneUntilItIsUsed) {
  const InodeId file = begin_download(60 * kMiB);
  sim_.loop().run_for(10min);
  uint64_t requests = 0;
  sim_.device(Tier::capacity).on_request = [&](const FakeRequest&) {
    ++requests;
    return success();
  };
  sim_->data().close_for_writing(file);
  sim_.loop().run_for(1h);
  sim_.device(Tier::capacity).on_request = nullptr;
  EXPECT_EQ(requests, 0);
  EXPECT_GT(wasted_slots(), 2 * kMostWastedSlots);

  expect_download(file);
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
}

TEST_F(Compaction, MetadataGetsAllTheRoomThatDfShowsRightAfterTheDeletions) {
  limit_rate(0);
  age(8);
  ASSERT_GT(sim_->free_bytes(), 20 * kMiB);
  fill_with_attributes();
  EXPECT_LT(sim_->free_bytes(), 2 * kExtentBytes);
  expect_sound();
}

TEST_F(Compaction, RunsAreSplitToFitWhenMetadataIsAlreadyShort) {
  limit_rate(0);
  while (sim_->free_bytes() >= kAgedFileBytes) make_file(kAgedFileBytes);
  fill_with_attributes();
  const std::string value(60 * kKiB, 'x');
  ASSERT_FALSE(sim_.run(sim_->attributes().set_xattr(kRootInode, "user.a", value, {})).ok());

  // Every gap is now shorter than every run.
  for (auto& [file, bytes] : sizes_) {
    bytes = kAgedFileBytes * 3 / 4;
    must(sim_.run(sim_->space().truncate(file, bytes)));
  }
  must(sim_.run(sim_->attributes().set_xattr(kRootInode, "user.a", value, {})));
  EXPECT_GT(compacted_bytes(), 0);
  expect_sound();
}

TEST_F(Compaction, PunchesGoOnWhileTheyLeaveRoom) {
  limit_rate(0);
  const InodeId file = sim_.create("punched");
  const uint64_t bytes = sim_->free_bytes();
  must(sim_.run(sim_->space().allocate(file, {0, bytes}, SizeRule::extend)));
  fill_with_attributes();
  for (uint64_t at = 0; at < bytes; at += kExtentBytes) {
    must(sim_.run(sim_->space().punch_hole(file, {at, kExtentBytes / 4})));
  }
  for (uint64_t at = 0; at < bytes / 4; at += 2 * kBlockBytes) {
    must(sim_.run(sim_->space().punch_hole(file, {at, kBlockBytes})));
  }
  EXPECT_GT(compactor().rounds(), 0);
  expect_sound();
}

TEST_F(Compaction, ExtentsThatTheCallerHasLockedArePassedOver) {
  limit_rate(0);
  age();
  std::deque<RangeLock> locks;
  for (const auto& [file, bytes] : sizes_) {
    locks.emplace_back(sim_->live_inodes(), file, FileBlocks(), RangeLock::Mode::exclusive);
  }
  EXPECT_EQ(sim_.run(compactor().free_a_slot()), Relief::none);
  EXPECT_EQ(compacted_bytes(), 0);

  // Only the performance device, which has less to gain, is left to compact.
  while (locks.size() > sizes_.size() - 15) locks.pop_front();
  EXPECT_EQ(sim_.run(compactor().free_a_slot()), Relief::possible);
  EXPECT_GT(free_slots(), 0);
  locks.clear();
  expect_sound();
}

TEST_F(Compaction, PinsAreMetRightAfterTheDeletions) {
  limit_rate(0);
  age();
  for (const Tier tier : kTiers) {
    const Pin to = tier == Tier::performance ? Pin::performance : Pin::capacity;
    const InodeId old_file = make_file(8 * kMiB);
    pin(old_file, to);
    const InodeId directory = sim_.create(name(tier), S_IFDIR | 0755);
    pin(directory, to);
    const InodeId new_file = make_file(8 * kMiB, directory);
    while (sim_->status().pinning) sim_.loop().run_for(1ms);

    for (const InodeId file : {old_file, new_file}) {
      const Whereabouts found = where(file);
      EXPECT_EQ(tier == Tier::performance ? found.performance_bytes : found.capacity_bytes,
                8 * kMiB);
    }
    EXPECT_EQ(sim_->status().devices[tier].pinned_bytes, 16 * kMiB);
    EXPECT_EQ(sim_->status().unmet_pin_bytes + sim_->status().unmet_pin_files, 0);
  }
  expect_sound();
}

TEST_F(Compaction, AWholeExtentGetsASlotForItsPin) {
  limit_rate(0);
  const InodeId file = make_file(4 * kMiB);
  must(move(file, Tier::capacity));
  age();
  pin(file, Pin::performance);
  EXPECT_EQ(where(file).performance_bytes, 4 * kMiB);
  expect_sound();
}

TEST_F(Compaction, AWholeExtentGetsASlotForAPromotion) {
  limit_rate(0);
  const InodeId file = make_file(4 * kMiB);
  must(move(file, Tier::capacity));
  age();
  must(move(file, Tier::performance));
  EXPECT_EQ(where(file).performance_bytes, 4 * kMiB);
  expect_sound();
}

TEST_F(Compaction, APinThatCannotFitCompactsNothingThatWouldNotHelp) {
  limit_rate(0);
  pin(make_file(30 * kMiB), Pin::performance);
  while (free_slots() > 1) make_file(kAgedFileBytes);
  delete_most(1, 1);
  sim_.loop().run_for(10min);
  EXPECT_GT(sim_->status().unmet_pin_bytes, 0);
  EXPECT_FALSE(sim_->status().pinning);
  EXPECT_EQ(compactor().rounds(), 0);
}

// The extents are too full to count as untidy, and the load never lets up.
TEST(CompactionUnderLoad, APolicyGetsRoomForItsMirrors) {
  for (const char* options : {"", "balance=equal-latency", "policy=mirroring"}) {
    LoadedVolume volume(scenario(options, modelled_pair("optane-nvme"), {64 * kMiB, 64 * kMiB}),
                        16 * kMiB);
    const InodeId ballast = volume.create("ballast");
    const uint64_t bytes = volume->free_bytes();
    must(volume.run(volume->space().allocate(ballast, {0, bytes}, SizeRule::extend)));
    for (uint64_t at = 0; at < bytes; at += kMiB) {
      must(volume.run(volume->space().punch_hole(ballast, {at, kMiB / 4})));
    }
    ASSERT_EQ(volume.status().mirrored_bytes, 0) << options;
    for (int i = 0; i < 20 && volume.status().mirrored_bytes == 0; ++i)
      volume.apply(kHeavyReads, 1s);
    EXPECT_GT(volume.status().mirrored_bytes, 0) << options;
  }
}

TEST_F(Compaction, AWriterGetsTheRoomInExtentsThatAreBeingEmptied) {
  limit_rate(64 * kKiB);
  age();
  rest_until_copying();
  const InodeId file = sim_.create("rest");
  must(sim_.run(sim_->space().allocate(file, {0, sim_->free_bytes()}, SizeRule::extend)));
  sim_.loop().run_for(1min);
  expect_sound();
}

TEST_F(Compaction, UnreadableDataStaysAndIsTriedEverMoreSeldom) {
  age();
  sim_.loop().run_for(2s);
  std::set<uint64_t> bad_slots;
  const ExtentTable& table = sim_->placement().table();
  for (uint32_t id = 20; id < 28; ++id)
    bad_slots.insert(raw(table.slot(ExtentId{id}, Tier::capacity)));
  sim_.device(Tier::capacity).on_request = [&](const FakeRequest& request) -> Status {
    const bool is_bad = bad_slots.contains(raw(request.offset) / kExtentBytes);
    return is_bad && request.operation == DiskOperation::read ? Errc::io : success();
  };
  sim_.loop().run_for(3h);
  sim_.device(Tier::capacity).on_request = nullptr;
  EXPECT_LE(wasted_slots(), bad_slots.size() + kMostWastedSlots);
  EXPECT_LT(compactor().rounds(), 16);
  expect_sound();
}

TEST_F(Compaction, AnUnmountLeavesTheRestToTheNextMount) {
  limit_rate(64 * kKiB);
  age();
  rest_until_copying();
  sim_.remount();
  EXPECT_GT(wasted_slots(), 40);
  limit_rate(200 * kMiB);
  sim_.loop().run_for(2min);
  EXPECT_LE(wasted_slots(), kMostWastedSlots);
  expect_sound();
}

}  // namespace
}  // namespace mostfs::testing
