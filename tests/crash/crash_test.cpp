// The part of the simulator's work that CI does. `crash_sim soak` goes on from here.
#include <gtest/gtest.h>

#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

// Every case, and then further runs until there have been so many crash states.
Tally run_at_least(const Scenario& scenario, uint64_t states) {
  Tally tally;
  while (tally.runs < scenario.cases() || tally.states < states) {
    const Status status = run_scenario(scenario, tally.runs, tally);
    if (status.ok()) continue;
    ADD_FAILURE() << status.error().message();
    break;
  }
  std::cout << tally.states << " crash states\n";
  return tally;
}

TEST(CrashPromise, HoldsAtEveryCutOfEveryShortSequence) {
  EXPECT_GT(run_at_least(kSequences, 10'000).states_with_mirrors, 0);
}

TEST(CrashPromise, HoldsAtEveryCutOfEachBackgroundStep) {
  const Tally tally = run_at_least(kSteps, 2'000);
  EXPECT_GT(tally.moved_bytes, 0);
  EXPECT_GT(tally.states_in_recovery, 0);
}

TEST(CrashPromise, HoldsAtEveryCutOfEachStepOfPacking) {
  const Tally tally = run_at_least(kPacking, 2'000);
  EXPECT_GT(tally.states_with_packed_copies, tally.states / 2);
}

TEST(CrashPromise, HoldsUnderEveryPolicyAndAcrossSwitches) {
  const Tally tally = run_at_least(kRandom, 4'000);
  EXPECT_GT(tally.states_with_mirrors, 0);
  EXPECT_GT(tally.states_with_packed_copies, 0);
  EXPECT_GT(tally.states_in_recovery, 0);
}

TEST(CrashPromise, HoldsOnAFullVolume) {
  EXPECT_GT(run_at_least(kFull, 1'000).refusals_for_space, 0);
}

TEST(CrashPromise, HoldsWithNoRoomForMoreMetadata) {
  EXPECT_GT(run_at_least(kCramped, 0).refusals_for_space, 3 * kCramped.cases());
}

TEST(CrashPromise, HoldsOnImagesWhoseHostIsFull) {
  EXPECT_GT(run_at_least(kSparse, 1'000).refusals_for_space, 0);
}

TEST(CrashPromise, HoldsWhicheverRequestIsTheFirstToFail) {
  EXPECT_GT(run_at_least(kFaults, 0).faults, 0);
}

TEST(CrashPromise, HoldsOnDevicesThatFailNowAndThen) {
  EXPECT_GT(run_at_least(kFlaky, 1'000).faults, 0);
}

TEST(CrashPromise, HoldsDuringMaintenance) {
  EXPECT_GT(run_at_least(kMaintenance, 1'000).moved_bytes, 0);
}

TEST(CrashPromise, HoldsDuringCompaction) {
  EXPECT_GT(run_at_least(kCompaction, 1'000).compacted_bytes, 0);
}

TEST(CrashSimulator, RepeatsARunExactly) {
  std::array<Tally, 2> tallies;
  for (Tally& tally : tallies) ASSERT_TRUE(run_scenario(kRandom, kRandom.cases() - 1, tally).ok());
  EXPECT_EQ(tallies[0], tallies[1]);
}

}  // namespace
}  // namespace mostfs::testing
