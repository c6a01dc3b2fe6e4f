// How other programs come to know a member, and how it is erased. scripts/test-guest tries the same
// beside a real udev.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>

#include "extent/device/open_device.h"
#include "extent/member/udev.h"
#include "tests/mount/harness/mount_test.h"
#include "tests/mount/programs/refusal.h"

namespace mostfs::testing {
namespace {

class Member : public MountTest {
 protected:
  Command shell(const std::string& text) const {
    return script(directory_.path(), "PATH='" + program("") + "':/sbin:$PATH\n" + text);
  }

  ScratchDirectory directory_;
};

TEST_F(Member, IsIdentifiedAsUdevExpects) {
  const std::string uuid =
      run(shell("mkfs.mostfs -L data --size 16M,16M fast slow | awk '/^uuid/ { printf $2 }'"));
  EXPECT_EQ(run(shell("mostfs identify slow")),
            fmt::format("ID_FS_TYPE=mostfs\nID_FS_USAGE=filesystem\nID_FS_VERSION=1\n"
                        "ID_FS_UUID={0}\nID_FS_UUID_ENC={0}\nID_FS_LABEL=data\n"
                        "ID_FS_LABEL_ENC=data\nMOSTFS_ROLE=capacity\nMOSTFS_RANK=0\n",
                        uuid));
  EXPECT_EQ(run(shell("mostfs identify fast | grep MOSTFS")),
            "MOSTFS_ROLE=performance\nMOSTFS_RANK=1\n");
}

TEST_F(Member, HasALabelThatStaysOnOneLineAndInOneFileName) {
  EXPECT_EQ(run(shell(R"(mkfs.mostfs -q -L $'a b/\nA=\xff' --size 16M,16M fast slow
                         mostfs identify fast | grep -e LABEL_ENC -e ^A=)")),
            "ID_FS_LABEL_ENC=a\\x20b\\x2f\\x0aA=\\xff\n");
  EXPECT_EQ(run(shell(R"(printf -v label %64s; mkfs.mostfs -qf -L "$label" fast slow
                         mostfs identify fast | grep -o x20 | wc -l)")),
            "64\n");
}

TEST_F(Member, IsNotIdentifiedOnceAnotherProgramHasFormattedIt) {
  run(shell("mkfs.mostfs --size 16M,16M fast slow; mkswap slow; truncate -s 16M blank"));
  EXPECT_TRUE(refuses(shell("mostfs identify slow"), 1, "formatted again"));
  EXPECT_TRUE(refuses(shell("mostfs identify blank"), 1, "not a mostfs device"));
}

TEST_F(Member, IsKnownToLibmagicByOurEntry) {
  EXPECT_EQ(run(shell("mkfs.mostfs -q -L data --size 16M,16M fast slow\n"
                      "file --brief --magic-file '" MOSTFS_SOURCE "/scripts/package/magic' slow")),
            "mostfs volume, capacity device, label \"data\"\n");
}

TEST_F(Member, IsErasedOnlyWithForce) {
  run(shell("mkfs.mostfs -L data --size 16M,16M fast slow; cksum * > .sums"));
  EXPECT_TRUE(refuses(shell("mostfs erase slow"), 1, "(data); use --force"));
  EXPECT_EQ(run(shell("cksum *")), run(shell("cat .sums")));

  run(shell("mostfs erase --force slow; mostfs erase --force fast"));
  EXPECT_TRUE(refuses(shell("mostfs erase --force slow"), 1, "not a mostfs device"));
  run(shell("mkfs.mostfs fast slow"));
}

TEST_F(Member, IsNotErasedWhileItIsMounted) {
  const ImagePair images(16 * kMiB, 32 * kMiB);
  TestVolume volume(images.paths());
  volume.mount();
  EXPECT_TRUE(refuses({program("mostfs"), "erase", "--force", images.paths().capacity}, 1,
                      "is mounted on " + volume.root()));
  volume.expect_clean();
}

TEST_F(Member, IsErasedThoughItsSuperblocksAreDamaged) {
  run(shell(R"(mkfs.mostfs --size 16M,16M fast slow
               for at in 100 524388; do printf x | dd of=slow bs=1 seek=$at conv=notrunc; done
               mostfs erase --force slow)"));
  EXPECT_TRUE(refuses(shell("mostfs identify slow"), 1, "not a mostfs device"));
}

TEST_F(Member, LeavesItsNewOwnerWholeWhenItIsErased) {
  EXPECT_EQ(run(shell(R"(mkfs.mostfs -q --size 16M,16M fast slow; mkswap -q slow; cp slow before
                         mostfs erase --force slow > /dev/null
                         cmp -n 512K before slow; cmp -i $((512 * 1024 + 512)) before slow
                         blkid -p -o value -s TYPE slow)")),
            "swap\n");
}

TEST_F(Member, IsKeptFromUdevForAsLongAsTheLockLives) {
  const ImagePair images(16 * kMiB, 16 * kMiB);
  const LoopDevice disk(images.paths().performance);
  const auto device = peek_at_device(disk.path());
  ASSERT_TRUE(device.ok());
  const auto udev_gets_in = [&] {
    return ::flock(open_file(disk.path(), O_RDONLY).get(), LOCK_SH | LOCK_NB) == 0;
  };
  {
    const UdevLock lock({device->get(), device->get()});
    EXPECT_FALSE(udev_gets_in());
  }
  EXPECT_TRUE(udev_gets_in());
}

}  // namespace
}  // namespace mostfs::testing
