// Version 1 admitted every punch, until a checkpoint had no room and the volume was read-only for
// good. The same is done here by sabotage, and a sound mount then has to bring the volume back.
#include <gtest/gtest.h>

#include "fs/inode/xattr_table.h"
#include "tests/crash/sabotage.h"
#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

PerTier<Medium> stuck_volume() {
  SimVolume sim({.bytes = {32 * kMiB, kGiB}});
  must(sim.write(sim.create("kept"), 0, "text"));
  const InodeId punched = sim.create("punched");
  const InodeId ballast = sim.create("ballast");
  must(sim.run(sim->space().allocate(punched, {0, sim->free_bytes()}, SizeRule::extend)));
  const std::string value(8 * kKiB, 'x');
  Status status;
  for (int i = 0; status.ok(); ++i) {
    status = sim.run(sim->attributes().set_xattr(ballast, "user." + std::to_string(i), value, {}));
  }

  sabotage = Sabotage::admit_every_release;
  status = success();
  for (uint64_t block = 1; status.ok(); block += 2) {
    status = sim.run(sim->space().punch_hole(punched, {block * kBlockBytes, kBlockBytes}));
    INVARIANT(block < kGiB / kBlockBytes);
  }
  sabotage = Sabotage::none;
  EXPECT_NE(sim->status().failure.value_or("").find("no room for metadata"), std::string::npos);
  return sim.media();
}

void expect_to_work(SimVolume& sim) {
  EXPECT_EQ(must(sim.read(must(sim.lookup("kept")), 0, 4)), "text");
  must(sim.run(sim->store().checkpoint_now()));
  EXPECT_TRUE(is_clean(sim));
}

TEST(StuckVolume, IsBroughtBackByAMountWhereverThePowerIsCut) {
  PerTier<Medium> media = stuck_volume();
  for (const Tier tier : kTiers) media[tier].cache = WriteCache(media[tier].image);
  SimVolume sim({}, media);
  Random random(1);
  std::vector<PerTier<Medium>> cuts;
  uint64_t points = 0;
  for (const Tier tier : kTiers) {
    sim.device(tier).on_change = [&] {
      ++points;
      if (points < 40 || points % 50 == 0) cuts.push_back(sim.media_after_power_cut(random));
    };
  }
  must(sim.mount());
  for (const Tier tier : kTiers) sim.device(tier).on_change = {};

  sim.unlink("punched");
  sim.remount();
  EXPECT_GT(sim->free_bytes(), 1000 * kMiB);
  sim.create_filled("new", 10 * kMiB);
  expect_to_work(sim);

  EXPECT_GE(cuts.size(), 40);
  for (const PerTier<Medium>& cut : cuts) {
    SimVolume after({}, cut);
    must(after.mount());
    expect_to_work(after);
  }
}

// Adds attributes to `ballast` until a checkpoint has only a handful of nodes left.
void use_up_the_room(SimVolume& sim, InodeId ballast, uint64_t& attributes) {
  Store& store = sim->store();
  const auto add_attribute = [&](Transaction& transaction) -> Status {
    TRY_ASSIGN(Inode inode, load_inode(transaction, ballast));
    XattrTable xattrs(transaction, inode, store.superblock().salt);
    TRY(xattrs.set("user." + std::to_string(attributes), std::string(4000, 'x')));
    save_inode(transaction, inode);
    return success();
  };
  sabotage = Sabotage::admit_every_release;
  for (; store.node_space().room_in_nodes() > 7; ++attributes) {
    must(sim.run(store.transact(Intent::release, add_attribute)));
    must(sim.run(store.checkpoint_now()));
  }
  sabotage = Sabotage::none;
}

// Each deletion has the tree repacked, so each round leaves less to be won that way.
TEST(StuckVolume, CanBeEmptiedEvenIfRepackingWinsNothing) {
  constexpr int kRounds = 12;
  SimVolume sim({.bytes = {16 * kMiB, 16 * kMiB}});
  must(sim.write(sim.create("kept"), 0, "text"));
  for (int i = 0; i < kRounds; ++i) sim.create(std::to_string(i));
  sim.create_filled("extent", kExtentBytes);
  const InodeId ballast = sim.create("ballast");

  uint64_t attributes = 0;
  for (int i = 0; i < kRounds; ++i) {
    use_up_the_room(sim, ballast, attributes);
    ASSERT_EQ(error_of(sim.run(sim->names().unlink({kRootInode, std::to_string(i)}))),
              std::nullopt);
    must(sim.run(sim->store().checkpoint_now()));
  }
  use_up_the_room(sim, ballast, attributes);
  EXPECT_TRUE(sim->store().try_admit(Intent::release)) << "the copier would retry for ever";
  sim.unlink("extent");
  sim.loop().run_for(std::chrono::seconds(10));
  EXPECT_TRUE(sim->store().is_writable());
  EXPECT_GT(sim->store().node_space().room_in_nodes(), format::kCellsPerSlot / 2);

  sim.unlink("ballast");
  sim.remount();
  sim.create_filled("new", kMiB);
  expect_to_work(sim);
}

}  // namespace
}  // namespace mostfs::testing
