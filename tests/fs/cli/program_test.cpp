// The `mostfs` program, as far as it can be tried without a mount.
#include <gtest/gtest.h>

#include "tests/mount/harness/process.h"

namespace mostfs::testing {
namespace {

// Runs the program, and returns "<exit status>: <all output>".
std::string outcome_of_mostfs(const std::string& arguments) {
  const Outcome outcome = attempt(script("/", "exec '" MOSTFS_PROGRAM "' " + arguments));
  return std::to_string(outcome.exit_code) + ": " + outcome.output + outcome.errors;
}

TEST(Program, EveryCommandSaysWhenAPathIsNotOnMostfs) {
  for (const std::string command : {"status", "top", "where", "hot", "metrics", "set", "sync"}) {
    const std::string outcome = outcome_of_mostfs(command + " /proc");
    EXPECT_TRUE(outcome.starts_with("1: mostfs: /proc: not on a mounted mostfs volume\n"))
        << outcome;
  }
}

TEST(Program, EveryCommandHasHelpWithAnExample) {
  for (const std::string command :
       {"", "status", "top", "where", "hot", "metrics", "set", "sync"}) {
    const std::string outcome = outcome_of_mostfs(command + " --help");
    EXPECT_TRUE(outcome.starts_with("0: ")) << outcome;
    EXPECT_NE(outcome.find("\nExample"), std::string::npos) << outcome;
  }
  EXPECT_EQ(outcome_of_mostfs("--version"), "0: mostfs " MOSTFS_VERSION "\n");
}

TEST(Program, AWrongCommandLinePointsToTheHelp) {
  EXPECT_EQ(outcome_of_mostfs("stats /"),
            "2: mostfs: unknown command 'stats'; see 'mostfs --help'\n");
  EXPECT_EQ(outcome_of_mostfs("sync"), "2: mostfs: DIR is required; see 'mostfs sync --help'\n");
}

TEST(Program, OddFileNamesStayFileNames) {
  EXPECT_EQ(outcome_of_mostfs("where -- '[a,b]' sync -x"),
            "1: mostfs: ./[a,b]: No such file or directory\n"
            "mostfs: sync: No such file or directory\n"
            "mostfs: -x: No such file or directory\n"
            "mostfs: 3 paths could not be examined\n");
}

}  // namespace
}  // namespace mostfs::testing
