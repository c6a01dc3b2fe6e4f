// Space that was allocated and never written is never copied, and all other space is.
#include <gtest/gtest.h>

#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

// One file, which has extent 0 to itself and has written none of it.
class UnwrittenSpace : public ::testing::Test {
 protected:
  static constexpr ExtentId kExtent{0};

  UnwrittenSpace() {
    must(sim_.run(sim_->space().allocate(file_, {0, kExtentBytes}, SizeRule::extend)));
  }

  static ByteRange bytes_of(BlockRange blocks) {
    return {blocks.first * kBlockBytes, blocks.bytes()};
  }
  void write(BlockRange blocks) {
    must(sim_.write(file_, bytes_of(blocks).offset, std::string(blocks.bytes(), 'x')));
  }
  void zero(BlockRange blocks) {
    must(sim_.run(sim_->space().zero_range(file_, bytes_of(blocks), SizeRule::keep)));
  }
  BlockSet data_blocks() { return must(sim_.run(sim_->placement().ledger().data_blocks(kExtent))); }

  // Moves the extent to the capacity device, and expects the file to read as before.
  uint64_t blocks_copied_by_a_move() {
    const std::string before = must(sim_.read(file_, 0, kExtentBytes));
    must(sim_.run(sim_->placement().move_now(kExtent, Tier::capacity)));
    EXPECT_TRUE(must(sim_.read(file_, 0, kExtentBytes)) == before);
    return sim_->status().migrated_bytes / kBlockBytes;
  }

  SimVolume sim_;
  InodeId file_ = sim_.create("file");
};

TEST_F(UnwrittenSpace, AMoveCopiesNoneOfIt) {
  EXPECT_EQ(blocks_copied_by_a_move(), 0);
}

TEST_F(UnwrittenSpace, AMoveCopiesOnlyWhatWasWrittenEvenAfterARemount) {
  write({7, 3});
  write({511, 1});
  sim_.remount();
  EXPECT_EQ(blocks_copied_by_a_move(), 4);
  EXPECT_TRUE(is_clean(sim_));
}

TEST_F(UnwrittenSpace, ZeroedBlocksAreDataUntilTheZeroingIsDurable) {
  write({0, 10});
  must(sim_.run(sim_->sync()));
  zero({2, 4});
  zero({6, 4});
  EXPECT_EQ(data_blocks(), BlockSet(BlockRange{0, 10}));
  must(sim_.run(sim_->sync()));
  EXPECT_EQ(data_blocks(), BlockSet(BlockRange{0, 2}));
  EXPECT_TRUE(is_clean(sim_));
}

TEST_F(UnwrittenSpace, FreedBlocksAreDataUntilThatIsDurableOnlyIfTheyWereWritten) {
  write({10, 2});
  must(sim_.run(sim_->space().punch_hole(file_, bytes_of({0, 20}))));
  EXPECT_EQ(data_blocks(), BlockSet(BlockRange{10, 2}));
  must(sim_.run(sim_->sync()));
  EXPECT_EQ(data_blocks(), BlockSet());
  EXPECT_TRUE(is_clean(sim_));
}

TEST_F(UnwrittenSpace, BlocksThatAreZeroedAndThenFreedAreDataUntilThatIsDurable) {
  write({0, 4});
  must(sim_.run(sim_->sync()));
  zero({0, 4});
  must(sim_.run(sim_->space().punch_hole(file_, bytes_of({0, 4}))));
  EXPECT_EQ(data_blocks(), BlockSet(BlockRange{0, 4}));
}

TEST_F(UnwrittenSpace, AFirstWriteThatFailsLeavesItUnwritten) {
  sim_.device(Tier::performance).on_request = [](const FakeRequest&) { return Status(Errc::io); };
  EXPECT_EQ(error_of(sim_.write(file_, 0, "x")), Errc::io);
  sim_.device(Tier::performance).on_request = {};
  EXPECT_EQ(data_blocks(), BlockSet());
}

// Version 1 kept no such record.
TEST_F(UnwrittenSpace, WithoutItsRecordItIsCopiedAndTheVolumeIsSound) {
  must(sim_.run(sim_->store().transact(Intent::release, [](Transaction& transaction) {
    transaction.erase(volume_key(Kind::unwritten, raw(kExtent)));
    return success();
  })));
  write({3, 1});
  EXPECT_EQ(blocks_copied_by_a_move(), kBlocksPerExtent);
  EXPECT_TRUE(is_clean(sim_));
}

TEST(AllocatingTwiceThePerformanceDevice, DemotesExtentsAndCopiesNothing) {
  SimVolume sim;
  const InodeId file = sim.create("file");
  must(sim.run(sim->space().allocate(file, {0, 128 * kMiB}, SizeRule::extend)));
  sim->data().close_for_writing(file);
  sim.loop().run_for(std::chrono::minutes(1));
  EXPECT_LT(must(sim.run(sim->where(file))).performance_bytes, 54 * kMiB);
  EXPECT_EQ(sim->status().migrated_bytes, 0);
}

}  // namespace
}  // namespace mostfs::testing
