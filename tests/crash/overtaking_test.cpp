// Pins and tenants are recorded apart from the inodes that they are about. A power cut must not
// keep such a record while it loses an earlier, deferred change that the record relies on.
#include <gtest/gtest.h>

#include "fs/maintenance/maintenance.h"
#include "tests/crash/puppet.h"
#include "tests/sim/sim_volume.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

class Overtaking : public ::testing::Test {
 protected:
  Puppet& puppet() { return Puppet::install(sim.volume()); }

  InodeId synced_file(std::string_view name, Tier tier) {
    puppet().new_data = tier;
    const InodeId file = sim.create_filled(name, kExtentBytes);
    must(sim.run(sim->sync()));
    return file;
  }

  // Every later change to the file's inode is deferred too.
  void append_on_capacity_device(InodeId file) {
    puppet().new_data = Tier::capacity;
    must(sim.write(file, kExtentBytes, "unsynced"));
  }

  // Commits what is not deferred, and returns the devices as they are then.
  PerTier<Medium> media_without_deferred_changes() {
    sim.loop().run_for(100ms);
    must(sim.run(sim->store().make_durable({.sequence = sim->store().latest_sequence()})));
    return sim.media();
  }

  void expect_extents_to_follow_the_pin_after_a_crash(InodeId file) {
    SimVolume after({}, media_without_deferred_changes());
    must(after.mount());
    after.loop().run_for(1s);
    const bool is_pinned = must(after.run(after->attributes().get(file))).pin() != Pin::none;
    EXPECT_EQ(after->status().devices.capacity.pinned_bytes > 0, is_pinned);
  }

  SimVolume sim;
};

TEST_F(Overtaking, AnExtentIsNotPinnedBeforeItsFile) {
  const InodeId file = synced_file("file", Tier::capacity);
  append_on_capacity_device(file);
  must(sim.run(sim->maintenance().pins.set(file, Pin::capacity)));
  expect_extents_to_follow_the_pin_after_a_crash(file);
}

TEST_F(Overtaking, AFileIsNotSettledBeforeItsExtentsArePinned) {
  const InodeId file = synced_file("file", Tier::performance);
  puppet().moves.push_back({Move::Purpose::mirror, ExtentId{0}, Tier::capacity, BlockSet::all()});
  sim.loop().run_for(1s);
  must(sim.run(sim->sync()));
  ASSERT_EQ(sim->status().mirrored_bytes, kExtentBytes);

  // This write defers the extent's record, but not the inode.
  puppet().writes = Copies::capacity;
  must(sim.write(file, 0, "unsynced"));
  sim.device(Tier::capacity).model().congest({.extra_delay = 1s});
  must(sim.run(sim->maintenance().pins.set(file, Pin::capacity)));
  expect_extents_to_follow_the_pin_after_a_crash(file);
}

// The number of a lost inode is given out again, so the tenant would get a stranger's directory.
TEST_F(Overtaking, ATenantIsNotRecordedBeforeItsDirectory) {
  const InodeId file = synced_file("file", Tier::capacity);
  append_on_capacity_device(file);
  must(sim.run(sim->names().rename({kRootInode, "file"}, {kRootInode, "renamed"}, {})));
  must(sim.run(sim->tenants().set(sim.create("home", S_IFDIR | 0755), "home", {})));

  SimVolume after({}, media_without_deferred_changes());
  must(after.mount());
  ASSERT_FALSE(after.lookup("home").ok());
  EXPECT_TRUE(after->tenants().status().empty());
}

}  // namespace
}  // namespace mostfs::testing
