#include "extent/device/mount_table.h"

#include <sys/mount.h>
#include <sys/stat.h>

#include <filesystem>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

using MountTable = MountTest;

TEST_F(MountTable, GivesTheTopMountOfADirectoryOfAnyName) {
  const ScratchDirectory scratch;
  const std::string directory =
      std::filesystem::canonical(scratch.make_directory("a - b\t\\040\n\"\xff (deleted)"));
  EXPECT_FALSE(mount_at(directory));
  for (const auto& [source, type] : {std::pair("# - ", "tmpfs"), std::pair("", "ramfs")}) {
    checked(::mount(source, directory.c_str(), type, 0, nullptr), "mount");
    struct stat status{};
    checked(::stat(directory.c_str(), &status), "stat");
    EXPECT_EQ(mount_at(directory).value_or(MountEntry()).type, type);
    EXPECT_EQ(mount_numbered(status.st_dev).value_or(MountEntry()).directory, directory);
  }
  while (::umount(directory.c_str()) == 0) continue;
  EXPECT_FALSE(mount_at(directory));
}

}  // namespace
}  // namespace mostfs::testing
