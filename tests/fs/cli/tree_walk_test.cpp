#include "fs/cli/tree_walk.h"

#include <fcntl.h>
#include <gtest/gtest.h>

#include <climits>
#include <filesystem>
#include <fstream>

#include "extent/runtime/unique_fd.h"
#include "tests/mount/harness/process.h"

namespace mostfs::testing {
namespace {

class TreeWalkTest : public ::testing::Test {
 protected:
  using Names = std::vector<std::string>;

  void SetUp() override {
    ASSERT_NE(::mkdtemp(root_.data()), nullptr);
    std::filesystem::create_directory(root_ + "/dir");
    for (const char* name : {"/z", "/dir/b", "/dir/a"}) std::ofstream(root_ + name).flush();
  }
  void TearDown() override { run({"rm", "-r", root_}); }

  // Visits by opening. Gives what was opened, and the complaints, without the root.
  Names walk(const std::string& start, const std::function<void()>& before_each = [] {}) {
    Names seen;
    const auto visit = [&](const WalkedFile& file) -> Status {
      before_each();
      if (!UniqueFd(::open(file.short_path.c_str(), O_RDONLY)).valid()) return Errc{errno};
      seen.push_back(file.path.substr(root_.size()));
      return success();
    };
    walk_files(root_ + start, visit,
               [&](const Error& error) { seen.push_back(error.message().substr(root_.size())); });
    return seen;
  }

  std::string root_ = ::testing::TempDir() + "mostfs-walk-XXXXXX";
};

TEST_F(TreeWalkTest, VisitsOnlyRegularFilesAndFollowsOnlyTheRoot) {
  ASSERT_EQ(::mkfifo((root_ + "/pipe").c_str(), 0600), 0);
  std::filesystem::create_symlink("dir", root_ + "/link");
  EXPECT_EQ(walk(""), (Names{"/dir/a", "/dir/b", "/z"}));
  EXPECT_EQ(walk("/link"), (Names{"/link/a", "/link/b"}));
  EXPECT_EQ(walk("/z"), Names{"/z"});
}

TEST_F(TreeWalkTest, AMissingRootIsAnErrorButAFileDeletedMeanwhileIsNot) {
  EXPECT_EQ(walk("/none"), Names{"/none: No such file or directory"});
  EXPECT_EQ(walk("", [&] { ::unlink((root_ + "/dir/b").c_str()); }), (Names{"/dir/a", "/z"}));
}

TEST_F(TreeWalkTest, ReachesFilesBeyondTheLongestPathAndComesBack) {
  const std::string name(200, 'd');
  UniqueFd directory(::open(root_.c_str(), O_RDONLY));
  for (int depth = 0; depth < 30; ++depth) {
    ASSERT_EQ(::mkdirat(directory.get(), name.c_str(), 0700), 0);
    directory = UniqueFd(::openat(directory.get(), name.c_str(), O_RDONLY));
  }
  ASSERT_EQ(::mknodat(directory.get(), "deep", S_IFREG | 0600, 0), 0);

  const auto start = std::filesystem::current_path();
  const Names seen = walk("/" + name);
  ASSERT_EQ(seen.size(), 1U);
  EXPECT_GT(seen[0].size(), size_t{PATH_MAX});
  EXPECT_TRUE(seen[0].ends_with("/deep"));
  EXPECT_EQ(std::filesystem::current_path(), start);
}

}  // namespace
}  // namespace mostfs::testing
