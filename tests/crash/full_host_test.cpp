// Version 1 set no room aside on the host of a sparse image. A mount does that for such a volume,
// as far as each host allows, and as soon as it allows.
#include <gtest/gtest.h>

#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

class OldImages : public ::testing::Test {
 protected:
  // The images get a hole wherever they hold zeros.
  void SetUp() override {
    must(sim.unmount());
    const Image::SharedBlock zeros = Image().block(0);
    for (const Tier tier : kTiers) {
      sim.device(tier).medium().make_sparse();
      for (uint64_t block = 0; block < host(tier).has_block.size(); ++block) {
        host(tier).has_block[block] = sim.device(tier).image().block(block) != zeros;
      }
    }
  }

  HostDisk& host(Tier tier) { return *sim.device(tier).medium().host; }

  void expect_commits_and_checkpoints_to_work() {
    for (int i = 0; i < 300; ++i) {
      sim.create(std::to_string(i) + std::string(200, 'n'));
      ASSERT_EQ(error_of(sim.run(sim->store().commit_now())), std::nullopt);
    }
    ASSERT_EQ(error_of(sim.run(sim->store().checkpoint_now())), std::nullopt);
    EXPECT_TRUE(is_clean(sim));
  }

  SimVolume sim;
};

TEST_F(OldImages, GetTheirRoomWhenAFullHostHasSomeAgain) {
  for (const Tier tier : kTiers) host(tier).free_blocks = 4;
  must(sim.mount());

  for (const Tier tier : kTiers) host(tier).free_blocks = UINT32_MAX;
  sim.loop().run_for(2s);
  sim.create("first");

  for (const Tier tier : kTiers) host(tier).free_blocks = 0;
  expect_commits_and_checkpoints_to_work();
}

TEST_F(OldImages, StayWritableIfOnlyTheHostOfTheCapacityDeviceIsFull) {
  host(Tier::capacity).free_blocks = 0;
  must(sim.mount());
  expect_commits_and_checkpoints_to_work();
}

TEST(SlowFullHosts, DoNotKeepAChangeWaitingForEver) {
  SimVolume sim({.sparse = true});
  sim.create("file");
  must(sim.unmount());
  for (const Tier tier : kTiers) {
    // The spare slots at the end lose their room, so every attempt to back them fails.
    HostDisk& host = *sim.device(tier).medium().host;
    host.punch(DeviceOffset{sim.device(tier).size_bytes() - 16 * kMiB}, 16 * kMiB);
    host.free_blocks = 0;
  }
  must(sim.mount());

  int attempts = 0;
  for (const Tier tier : kTiers) {
    sim.device(tier).time_to_back = [&] { return ++attempts < 100 ? 2s : 0s; };
  }
  sim.loop().run_for(2s);
  must(sim.run(sim->names().unlink({kRootInode, "file"})));
  EXPECT_EQ(attempts, 2);
  for (const Tier tier : kTiers) sim.device(tier).time_to_back = {};
}

}  // namespace
}  // namespace mostfs::testing
