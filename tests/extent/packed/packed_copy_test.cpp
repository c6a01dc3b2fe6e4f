// Packed copies, together with everything else that a volume does.
#include <gtest/gtest.h>

#include "extent/format/features.h"
#include "tests/fs/checked_volume.h"
#include "tests/fs/maintenance/devices_fixture.h"
#include "tests/load/scenario.h"

namespace mostfs::testing {
namespace {

// A file of 4 MiB on the capacity device. Its first MiB has been read and is clean in a packed
// copy, and its first block has then been overwritten and is dirty.
class PackedFile : public Devices {
 protected:
  static constexpr uint64_t kBytes = 4 * kMiB;

  PackedFile() : file_(make_file(kBytes)) {
    must(move(file_, Tier::capacity));
    sim_.loop().run_for(5s);
    must(sim_.read(file_, 0, kMiB));
    sim_.loop().run_for(1s);
    rewrite(0, kBlockBytes);
    must(sim_.run(sim_->sync()));
  }

  void SetUp() override {
    ASSERT_EQ(sim_->status().packed_bytes, kMiB);
    ASSERT_EQ(sim_->status().dirty_bytes, kBlockBytes);
  }

  void rewrite(uint64_t offset, uint64_t bytes) {
    must(sim_.write(file_, offset, content_of(file_, kBytes).substr(offset, bytes)));
  }

  Task<> expect_first_block() {
    const Result<std::string> bytes = co_await sim_.read_async(file_, 0, kBlockBytes);
    EXPECT_TRUE(bytes.ok() && *bytes == content_of(file_, kBytes).substr(0, kBlockBytes));
  }

  DeviceOffset place_of(uint32_t subpage) {
    const auto find = [](Transaction& transaction) -> Result<Pieces> {
      const Key key = volume_key(Kind::packed);
      return PackedRecord::decode({key, transaction.get(key).value_or("")})
          .value_or(PackedRecord())
          .pieces;
    };
    const Pieces pieces = must(sim_.run(sim_->store().transact(Intent::read, find)));
    return clip(pieces, BlockSet(BlockRange{subpage, 1})).at(0).offset();
  }

  uint64_t incompatible_features() {
    sim_.settings().read_only = true;
    sim_.remount();
    const uint64_t features = sim_->store().superblock().incompatible_features;
    sim_.settings().read_only = false;
    sim_.remount();
    return features;
  }

  InodeId file_;
};

TEST_F(PackedFile, IsShownByWhere) {
  const Whereabouts found = where(file_);
  EXPECT_EQ(found.performance_bytes, kBlockBytes);
  EXPECT_EQ(found.mirrored_bytes, kMiB - kBlockBytes);
  EXPECT_EQ(found.capacity_bytes, kBytes - kMiB);
}

TEST_F(PackedFile, StaysCleanAcrossAPowerCut) {
  SimVolume recovered({}, sim_.media());
  must(recovered.mount());
  EXPECT_EQ(recovered->status().packed_bytes, kMiB);
  EXPECT_EQ(recovered->status().dirty_bytes, kBlockBytes);
}

TEST_F(PackedFile, IsWrittenHomeSoonAndStaysPacked) {
  sim_.loop().run_for(15s);
  EXPECT_EQ(sim_->status().dirty_bytes, 0);
  EXPECT_EQ(sim_->status().packed_bytes, kMiB);
  expect_sound();
}

TEST_F(PackedFile, KeepsOlderProgramsOutOnlyUntilAnotherPolicyHasTakenItAway) {
  EXPECT_NE(incompatible_features(), 0);
  set_option(sim_, "policy", "tiering");
  sim_.loop().run_for(5s);
  EXPECT_EQ(sim_->status().packed_bytes, 0);
  EXPECT_EQ(incompatible_features(), 0);
  expect_sound();
}

TEST_F(PackedFile, FollowsAPinToEitherDevice) {
  must(sim_.run(sim_->maintenance().pins.set(file_, Pin::capacity)));
  sim_.loop().run_for(5s);
  expect_contents();
  EXPECT_EQ(where(file_).capacity_bytes, kBytes);

  must(sim_.run(sim_->maintenance().pins.set(file_, Pin::performance)));
  sim_.loop().run_for(5s);
  EXPECT_EQ(where(file_).performance_bytes, kBytes);
  expect_sound();
}

TEST_F(PackedFile, IsGoneAfterADemotion) {
  must(move(file_, Tier::capacity));
  EXPECT_EQ(where(file_).capacity_bytes, kBytes);
  expect_sound();
}

TEST_F(PackedFile, GivesItsSlotBackWhenTheFileIsDeleted) {
  delete_file(0);
  sim_.loop().run_for(10s);
  EXPECT_EQ(sim_->placement().state().pack_space.slots(), 0);
  EXPECT_TRUE(is_clean(sim_));
}

TEST_F(PackedFile, CountsAsFreeSpace) {
  expect_contents();
  sim_.loop().run_for(1s);
  ASSERT_GE(sim_->placement().state().pack_space.slots(), 2);
  const uint64_t free = sim_->status().free_bytes;
  EXPECT_EQ(free, sim_->status().size_bytes - kBytes);

  const InodeId filler = sim_.create("filler");
  EXPECT_TRUE(sim_.write(filler, 0, std::string(free, '\0')).ok());
  EXPECT_EQ(sim_->status().packed_bytes, 0);
  rewrite(0, kBytes);
  expect_sound();
}

TEST_F(PackedFile, LetsAReadThatKeepsItsPlaceEndWhileTheSlotIsWanted) {
  sim_.device(Tier::performance).model().congest({.extra_delay = 3s});
  TaskGroup reading(sim_.scheduler());
  reading.spawn(expect_first_block());
  sim_.device(Tier::performance).model().congest({});

  const InodeId filler = sim_.create("filler");
  EXPECT_TRUE(sim_.write(filler, 0, std::string(sim_->status().free_bytes, '\0')).ok());
  must(sim_.run(reading.join()));
}

TEST_F(PackedFile, WithAnUnreadableDirtySubpageKeepsOnlyThatDirtyAndNoWriterWaiting) {
  rewrite(kBlockBytes, 10 * kBlockBytes);
  break_block(Tier::performance, place_of(4), Breakage::permanent);
  sim_.loop().run_for(15s);
  EXPECT_EQ(sim_->status().dirty_bytes, kBlockBytes);

  const InodeId filler = sim_.create("filler");
  EXPECT_EQ(error_of(sim_.write(filler, 0, std::string(sim_->status().free_bytes, '\0'))),
            Errc::no_space);
  sim_.device(Tier::performance).on_request = nullptr;
  sim_.loop().run_for(11min);
  EXPECT_EQ(sim_->status().packed_bytes, 0);
  expect_sound();
}

TEST_F(PackedFile, LosesItsFreedSubpagesInAScrub) {
  must(sim_.run(sim_->space().truncate(file_, kMiB / 2)));
  must(sim_.run(sim_->sync()));
  run_scrub();
  EXPECT_EQ(sim_->status().packed_bytes, kMiB / 2);
}

TEST_F(PackedFile, IsReadFromHomeIfItsPlaceIsBadAndScrubDropsThatPlace) {
  break_block(Tier::performance, place_of(5), Breakage::permanent);
  EXPECT_EQ(must(sim_.read(file_, 5 * kBlockBytes, 100)),
            content_of(file_, kBytes).substr(5 * kBlockBytes, 100));
  EXPECT_EQ(run_scrub().repaired, 1);
  EXPECT_FALSE(sim_->placement().table().packed().of(ExtentId{0}).present.has(5));
}

TEST_F(PackedFile, BecomesTheOnlyCopyIfScrubFindsItsHomeBad) {
  break_block(Tier::capacity, start_of_extent(0, Tier::capacity) + 5 * kBlockBytes,
              Breakage::permanent);
  EXPECT_EQ(run_scrub().repaired, 1);
  EXPECT_TRUE(sim_->placement().table().packed().of(ExtentId{0}).dirty.has(5));
}

TEST_F(PackedFile, IsSalvagedFromEitherDeviceAndNeverWithOldBytes) {
  must(sim_.unmount());
  const std::string content = content_of(file_, kBytes);
  must(sim_.mount_alone(Tier::performance));
  EXPECT_EQ(must(sim_.read(file_, 0, kMiB)), content.substr(0, kMiB));
  EXPECT_EQ(where(file_).missing_bytes, kBytes - kMiB);
  must(sim_.unmount());

  must(sim_.mount_alone(Tier::capacity));
  EXPECT_EQ(error_of(sim_.read(file_, 0, kBlockBytes)), Errc::io);
  EXPECT_EQ(must(sim_.read(file_, kBlockBytes, kBytes)), content.substr(kBlockBytes));
  EXPECT_EQ(where(file_).missing_bytes, kBlockBytes);
}

TEST_F(PackedFile, IsWrittenHomeIfThePerformanceDeviceRefusesANewPlace) {
  sim_.device(Tier::performance).on_request = [slot = raw(place_of(1)) /
                                                      kExtentBytes](const FakeRequest& request) {
    const bool is_refused =
        request.operation == DiskOperation::write && raw(request.offset) / kExtentBytes == slot;
    return is_refused ? Status(Errc::no_space) : success();
  };
  rewrite(kBlockBytes, kBlockBytes);
  EXPECT_EQ(sim_->status().packed_bytes, kMiB - kBlockBytes);
  sim_.device(Tier::performance).on_request = nullptr;
  expect_sound();
}

}  // namespace
}  // namespace mostfs::testing
