// A copy of one member, taken while the volume was mounted, must not pass for that member.
#include <gtest/gtest.h>

#include "tests/fs/checked_volume.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

class OldCopy : public ::testing::TestWithParam<Tier> {
 protected:
  // The copy misses data that goes to the capacity device.
  void SetUp() override {
    sim.create_filled("before", 70 * kMiB);
    sim.loop().run_for(1min);
    copy = sim.media()[GetParam()];
    sim.create_filled("after", 20 * kMiB);
  }

  void expect_refused_by_name() {
    PerTier<Medium> media = sim.media();
    must(SimVolume({}, media).mount());
    media[GetParam()] = copy;
    const Status mounted = SimVolume({}, media).mount();
    ASSERT_FALSE(mounted.ok());
    const std::string expected = std::string(name(GetParam())) + " is an old copy";
    EXPECT_TRUE(mounted.error().message().starts_with(expected)) << mounted.error().message();
  }

  SimVolume sim;
  Medium copy;
};

TEST_P(OldCopy, IsRefusedAfterAnUnmount) {
  must(sim.unmount());
  expect_refused_by_name();
}

TEST_P(OldCopy, IsRefusedAfterASyncAndACrash) {
  must(sim.run(sim->sync()));
  expect_refused_by_name();
}

TEST_P(OldCopy, IsRefusedAfterACrashSomeSecondsLater) {
  sim.loop().run_for(6s);
  expect_refused_by_name();
}

INSTANTIATE_TEST_SUITE_P(OfEitherMember, OldCopy, ::testing::ValuesIn(kTiers));

TEST(Witness, LeavesACapacityDeviceAloneThatHasNoNewData) {
  SimVolume sim;
  sim.loop().run_for(2min);
  const InodeId file = sim.create("file");
  const uint64_t written_bytes = sim->status().devices.capacity.written_bytes;
  for (uint64_t i = 0; i < 100; ++i) {
    must(sim.write(file, i * kBlockBytes, "text"));
    must(sim.run(sim->sync()));
    sim.loop().run_for(1s);
  }
  EXPECT_EQ(sim->status().devices.capacity.written_bytes, written_bytes);
}

}  // namespace
}  // namespace mostfs::testing
