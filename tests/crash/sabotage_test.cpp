// The simulator can fail: it catches a core that breaks any one rule of crash safety.
#include "tests/crash/sabotage.h"

#include <gtest/gtest.h>

#include "tests/crash/scenarios/scenarios.h"

namespace mostfs::testing {
namespace {

// Each of the scenarios must catch it, in a run that passes without it.
void expect_caught(Sabotage kind, std::string_view symptom,
                   const std::vector<const Scenario*>& scenarios = {&kSteps, &kRandom}) {
  constexpr uint64_t kMostRuns = 100;
  for (const Scenario* scenario : scenarios) {
    SCOPED_TRACE(scenario->name);
    Tally tally;
    Status status;
    sabotage = kind;
    while (status.ok() && tally.runs < kMostRuns)
      status = run_scenario(*scenario, tally.runs, tally);
    sabotage = Sabotage::none;

    ASSERT_FALSE(status.ok());
    const std::string message = status.error().message();
    std::cout << "after " << tally.states << " states: " << message << "\n";
    EXPECT_NE(message.find(symptom), std::string::npos);
    EXPECT_NE(message.find("crash_sim replay"), std::string::npos);
    EXPECT_TRUE(run_scenario(*scenario, tally.runs - 1, tally).ok());
  }
}

TEST(Sabotaged, ACommitThatDoesNotWaitForItsDataIsCaught) {
  expect_caught(Sabotage::commit_without_data_flush, " hold ");
}

TEST(Sabotaged, ReusingSpaceBeforeItsReleaseIsDurableIsCaught) {
  expect_caught(Sabotage::reuse_early, " hold ");
}

TEST(Sabotaged, AChangeOfNamesThatOvertakesADeferredOneIsCaught) {
  expect_caught(Sabotage::names_overtake, "the namespace is", {&kRandom});
}

TEST(Sabotaged, BreakingAnyRuleForCleanPackedSubpagesIsCaught) {
  for (const Sabotage kind : {Sabotage::overwrite_clean_subpages, Sabotage::write_home_at_once,
                              Sabotage::pack_unflushed_data}) {
    expect_caught(kind, "inode 2: ", {&kPacking});
  }
}

TEST(Sabotaged, AMoveThatLeavesAFirstWriteBehindIsCaught) {
  expect_caught(Sabotage::moves_skip_first_writes, " hold ", {&kSteps});
}

TEST(Sabotaged, AMoveThatLeavesDataBehindBeforeItsZeroingIsDurableIsCaught) {
  expect_caught(Sabotage::moves_skip_zeroed_blocks_early, " hold ", {&kSteps});
}

TEST(Sabotaged, TrustingBothCopiesAfterACrashIsCaught) {
  expect_caught(Sabotage::trust_both_copies, "its two copies disagree");
}

}  // namespace
}  // namespace mostfs::testing
