#include "extent/member/members.h"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/stat.h>

#include <filesystem>
#include <thread>

#include "extent/format/codec.h"
#include "tests/extent/member/sample_superblock.h"
#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

// Images that hold a superblock and nothing else.
class MemberImages {
 protected:
  std::string add(const std::string& name, const Superblock& superblock) const {
    write_file(directory_.path(name), format::encode(superblock));
    std::filesystem::resize_file(directory_.path(name), format::kMinDeviceBytes);
    return directory_.path(name);
  }

  // The names of the members in the order of their tiers, or the cause of the error.
  std::string outcome_of(const MemberRequest& request) const {
    const Result<Members> members = open_members(request);
    std::string text = members.ok() ? members->performance->path() + " " + members->capacity->path()
                                    : members.error().cause();
    const std::string prefix = directory_.path("");
    for (size_t at = 0; (at = text.find(prefix)) != std::string::npos;) {
      text.erase(at, prefix.size());
    }
    return text;
  }

  ScratchDirectory directory_;
  const std::string fast_ = add("fast", sample_superblock(Tier::performance));
  const std::string slow_ = add("slow", sample_superblock(Tier::capacity));
};

class ImageMembers : public ::testing::Test, protected MemberImages {};

TEST_F(ImageMembers, TakeTheirRolesFromTheirSuperblocks) {
  EXPECT_EQ(outcome_of({fast_, slow_}), "fast slow");
  EXPECT_EQ(outcome_of({slow_, fast_}), "fast slow");
}

TEST_F(ImageMembers, FindEachOtherAmongStrangersLinksAndPipes) {
  add("other", sample_superblock(Tier::capacity, 5, 2));
  add("old", sample_superblock(Tier::capacity, 2));
  std::filesystem::create_symlink(slow_, directory_.path("symbolic"));
  std::filesystem::create_hard_link(fast_, directory_.path("hard"));
  checked(::mkfifo(directory_.path("pipe").c_str(), 0600), "mkfifo");
  EXPECT_EQ(outcome_of({fast_}), "fast slow");
  EXPECT_EQ(outcome_of({slow_}), "fast slow");
}

TEST_F(ImageMembers, ACopyInAnotherDirectoryKeepsToItself) {
  directory_.make_directory("copy");
  const std::string copy = add("copy/fast", sample_superblock(Tier::performance));
  EXPECT_TRUE(outcome_of({copy}).starts_with("cannot find the capacity device of copy/fast"));
  add("copy/slow", sample_superblock(Tier::capacity));
  EXPECT_EQ(outcome_of({copy}), "copy/fast copy/slow");
}

TEST_F(ImageMembers, ACopyOfEitherBesideThemStopsTheSearchAndNamesBoth) {
  const std::string copy = add("twin", sample_superblock(Tier::capacity));
  EXPECT_TRUE(outcome_of({fast_}).starts_with("slow and twin both fit fast"));
  EXPECT_TRUE(outcome_of({copy}).starts_with("twin and slow both fit fast"));
  EXPECT_EQ(outcome_of({fast_, slow_}), "fast slow");
}

TEST_F(ImageMembers, TheWrongPartnerIsRefusedByName) {
  std::filesystem::create_symlink(fast_, directory_.path("link"));
  EXPECT_EQ(outcome_of({fast_, directory_.path("link")}), "fast and link are the same device");
  EXPECT_EQ(outcome_of({fast_, add("other", sample_superblock(Tier::capacity, 5, 2))}),
            "other belongs to another volume than fast");
  EXPECT_EQ(outcome_of({fast_, add("blank", {})}), "blank: not a mostfs device");
  EXPECT_EQ(outcome_of({fast_, directory_.make_directory("folder")}),
            "folder is neither a block device nor a regular file");
}

TEST_F(ImageMembers, AnOldOrShortPartnerIsNamedAlsoByTheSearch) {
  std::filesystem::resize_file(slow_, 8 * kMiB);
  EXPECT_TRUE(outcome_of({fast_}).starts_with("slow is cut short"));
  add("slow", sample_superblock(Tier::capacity, 2));
  EXPECT_TRUE(outcome_of({fast_, slow_}).starts_with("slow is an old copy"));
  EXPECT_NE(outcome_of({fast_}).find("slow is an old copy"), std::string::npos);
}

TEST_F(ImageMembers, OneThatAnotherProgramFormattedIsNotWrittenTo) {
  run(script(directory_.path(), R"(dd if=slow of=slow bs=512K count=1 seek=1 conv=notrunc
                                   /sbin/mkswap slow)"));
  EXPECT_TRUE(outcome_of({fast_, slow_}).starts_with("slow has been formatted again"));
  EXPECT_EQ(outcome_of({fast_, slow_, Access::read_only}), "fast slow");
}

TEST_F(ImageMembers, TheWaitForALateMemberEndsWhenItComesOrAtTheLimit) {
  const std::string hidden = directory_.make_directory("away") + "/slow";
  for (const std::string& partner : {slow_, std::string()}) {
    std::filesystem::rename(slow_, hidden);
    EXPECT_FALSE(open_members({.device = fast_, .partner = partner, .wait = 10ms}).ok());
    const std::jthread arrival([&] {
      std::this_thread::sleep_for(50ms);
      std::filesystem::rename(hidden, slow_);
    });
    EXPECT_EQ(outcome_of({.device = fast_, .partner = partner, .wait = kPatience}), "fast slow");
  }
}

TEST_F(ImageMembers, ReadersShareAndAWriterIsAlone) {
  const MemberRequest reading{fast_, slow_, Access::read_only};
  {
    const Result<Members> reader = open_members(reading);
    EXPECT_EQ(::fcntl(reader->capacity->fd(), F_GETFL) & O_ACCMODE, O_RDONLY);
    EXPECT_EQ(outcome_of(reading), "fast slow");
    EXPECT_EQ(outcome_of({slow_}), "slow is in use: another program has it open");
  }
  const Result<Members> writer = open_members({fast_});
  EXPECT_EQ(outcome_of(reading), "fast is in use: another program has it open");
}

TEST_F(ImageMembers, AServingDaemonIsRefusedAndAFinishingOneAwaited) {
  Result<Members> daemon = open_members({fast_});
  struct stat any_mount{};
  checked(::stat("/proc", &any_mount), "/proc");
  daemon->performance->lock().announce_serving(any_mount.st_dev);
  EXPECT_EQ(outcome_of({fast_}), "fast is in use: it is mounted on /proc");

  daemon->performance->lock().announce_finishing();
  const std::jthread finish([&] {
    std::this_thread::sleep_for(1s);  // Longer than a refusal takes.
    daemon->capacity->lock().release();
    daemon->performance->lock().release();
  });
  EXPECT_EQ(outcome_of({fast_}), "fast slow");
}

// The search sees only links to the test's own loop devices.
class BlockMembers : public MountTest, protected MemberImages {
 protected:
  std::string attach(const std::string& image, uint32_t sector_bytes) {
    const std::string node = nodes_ + "/" + std::filesystem::path(image).filename().string();
    std::filesystem::create_symlink(loops_.emplace_back(image, sector_bytes).path(), node);
    return node;
  }

  const std::string nodes_ = directory_.make_directory("dev");
  std::vector<LoopDevice> loops_;
};

TEST_F(BlockMembers, FindEachOtherWhateverTheirSectorSizeUnlessThereIsACopy) {
  const MemberRequest request{.device = attach(slow_, 4096), .node_directory = nodes_};
  attach(fast_, 512);
  EXPECT_EQ(outcome_of(request), "dev/fast dev/slow");
  attach(add("twin", sample_superblock(Tier::performance)), 512);
  EXPECT_TRUE(outcome_of(request).starts_with("dev/fast and dev/twin both fit dev/slow"));
}

TEST_F(BlockMembers, AreHeldExclusivelyAlsoByWayOfTheirImages) {
  const std::string node = attach(fast_, 512);
  {
    const Result<Members> members = open_members({node, slow_});
    ASSERT_TRUE(members.ok());
    EXPECT_THROW(open_file(node, O_RDONLY | O_EXCL), std::system_error);
  }
  const UniqueFd other_user = open_file(node, O_RDONLY | O_EXCL);
  EXPECT_TRUE(outcome_of({node, slow_}).starts_with("dev/fast is in use"));
  EXPECT_TRUE(outcome_of({fast_, slow_}).starts_with("fast is in use"));
  EXPECT_TRUE(open_members({node, slow_}).error().next_step().starts_with("stop whatever uses it"));
}

}  // namespace
}  // namespace mostfs::testing
