// The installed programs, driven by mount(8) and by an ordinary user.
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "tests/mount/harness/mount_test.h"
#include "tests/mount/programs/private_system.h"
#include "tests/mount/programs/refusal.h"

namespace mostfs::testing {
namespace {

class Installed : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    system_.emplace();
    run(as_user("mkfs.mostfs --size 16M,32M fast slow"));
  }

  Command as_root(const std::string& text) const { return system_->as_root(text); }
  Command as_user(const std::string& text) const { return system_->as_user(text); }

  std::optional<PrivateSystem> system_;
};

TEST_F(Installed, FstabGivesOneMountThatEverybodyCanReach) {
  EXPECT_EQ(run(as_root(R"(
    echo "$PWD/slow $PWD/mnt mostfs defaults,nofail,noatime,_netdev,x-systemd.automount 0 2" > fstab
    mount -a --fstab fstab
    mount -a --fstab fstab
    findmnt -rno FSTYPE,VFS-OPTIONS mnt)")),
            "fuse.mostfs rw,noatime\n");
  run(as_user("touch mnt/file"));
  run(as_root("umount mnt"));
}

TEST_F(Installed, FsckFindsItsHelperByTypeAndFromFstab) {
  run(as_root(R"(fsck -t mostfs -f -n slow
                 echo "$PWD/fast $PWD/mnt mostfs defaults 0 2" > fstab
                 FSTAB_FILE=fstab fsck -A -a)"));
  const Outcome alone = attempt(as_root("rm slow; FSTAB_FILE=fstab fsck -A -a"));
  EXPECT_EQ(alone.exit_code, 8);
  EXPECT_NE(alone.errors.find("cannot find the capacity device"), std::string::npos)
      << alone.errors;
}

TEST_F(Installed, AFailedMountSaysWhyAndWritesNothing) {
  run(as_root(R"(mkdir away; mkfs.mostfs --size 16M,32M away/fast away/slow
                 cp slow away/old; cp slow away/short; truncate -s 20M away/short
                 mount -t mostfs fast mnt; umount mnt; mount -t mostfs fast mnt; umount mnt
                 mount -t mostfs -o ro fast mnt; umount mnt; mv slow away/gone
                 cksum fast away/* > sums)"));
  const auto mount_with = [&](const std::string& options) {
    return as_root("mount -t mostfs fast mnt -o device_wait=100ms," + options);
  };
  EXPECT_TRUE(refuses(mount_with("rw"), 32, "cannot find the capacity device"));
  EXPECT_TRUE(refuses(mount_with("device=slow"), 32, "slow: No such file"));
  EXPECT_TRUE(refuses(mount_with("device=fast"), 32, "the same device"));
  EXPECT_TRUE(refuses(mount_with("device=away/slow"), 32, "slow belongs to another volume"));
  EXPECT_TRUE(refuses(mount_with("device=away/old"), 32, "old is an old copy"));
  EXPECT_TRUE(refuses(mount_with("device=away/short"), 32, "short is cut short"));
  EXPECT_TRUE(refuses(mount_with("colour=red"), 1, "unknown option 'colour'"));
  EXPECT_TRUE(refuses(as_root("mount.mostfs fast sums"), 32, "sums: Not a directory"));
  EXPECT_TRUE(refuses(as_root("mount.mostfs fast"), 1, "DIR is required"));
  EXPECT_EQ(run(as_root("cksum fast away/*")), run(as_root("cat sums")));
}

TEST_F(Installed, TheFlagsOfMountAreHonoured) {
  EXPECT_NE(run(as_root("mount -fnv -t mostfs fast mnt")).find("would be"), std::string::npos);
  EXPECT_FALSE(is_mount_point(system_->path("home/mnt")));
  EXPECT_EQ(run(as_root(R"(mount -s -t fuse.mostfs -o colour=red,ro,nosuid,nodev,noexec fast mnt
                           findmnt -rno FSTYPE,VFS-OPTIONS mnt; umount mnt)")),
            "fuse ro,nosuid,nodev,noexec,relatime\n");
}

TEST_F(Installed, RemountChangesWhatItNamesAndKeepsTheRest) {
  EXPECT_EQ(run(as_root(R"(mount -t mostfs -o commit=7,nosuid fast mnt
                           mount -o remount,ro,offload_max=0.5 mnt
                           findmnt -rno VFS-OPTIONS mnt
                           mostfs set mnt | grep -E 'offload_max|commit')")),
            "ro,nosuid,relatime\noffload_max=50%\ncommit=7s\n");
  EXPECT_TRUE(refuses(as_root("touch mnt/file"), 1, "Read-only file system"));
  EXPECT_TRUE(refuses(as_root("mount -o remount,rw,offload_max=2 mnt"), 1, "offload_max"));
  run(as_root("mount -o remount,rw mnt; touch mnt/file; umount mnt"));

  run(as_root("mount -t mostfs -o ro fast mnt"));
  EXPECT_TRUE(refuses(as_root("mount -o remount,rw mnt"), 32, "mount it again"));
  run(as_root("umount mnt"));
}

TEST_F(Installed, AnOrdinaryUserMountsImagesOfTheirOwn) {
  EXPECT_EQ(run(as_user(R"(mv fast 'a, b\c'; mount.mostfs 'a, b\c' mnt; echo mine > mnt/file
                           mount.mostfs slow mnt -o remount,commit=9; mostfs set mnt | grep commit
                           fusermount3 -u mnt
                           mount.mostfs slow mnt; cat mnt/file; findmnt -rno FSTYPE mnt)")),
            "commit=9s\nmine\nfuse.mostfs\n");
  EXPECT_TRUE(refuses(as_user("mount.mostfs slow mnt -o remount,ro"), 32, "only root"));
  run(as_user("fusermount3 -u mnt"));
  EXPECT_TRUE(refuses(as_user("mount.mostfs slow /"), 32, "no write access"));
}

TEST_F(Installed, AnOrdinaryUsersDaemonStopsOnSigtermWithFilesOpen) {
  EXPECT_EQ(run(as_user(R"(mount.mostfs fast mnt -o foreground &
                           until mountpoint -q mnt; do kill -0 $!; sleep 0.02; done
                           exec 3> mnt/file; echo kept >&3
                           kill $!; wait $!
                           mount.mostfs fast mnt; cat mnt/file; fusermount3 -u mnt)")),
            "kept\n");
}

TEST_F(Installed, ADetachedDaemonLogsToSyslogAndHoldsNoPipeOfItsCaller) {
  const UniqueFd syslog(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket"));
  const sockaddr_un address{AF_UNIX, "/dev/log"};
  checked(::bind(syslog.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)),
          "/dev/log");
  EXPECT_EQ(run(as_root("mount.mostfs fast mnt <&- 2>&1 7>&1 | cat; umount mnt")), "");

  wait_until("the unmount is logged", [&] {
    std::string message(kBlockBytes, '\0');
    ::recv(syslog.get(), message.data(), message.size(), MSG_DONTWAIT);
    return message.find("unmounted " + system_->path("home/mnt")) != std::string::npos;
  });
}

TEST_F(Installed, ALoggerThatReadsNothingDoesNotStopTheDaemon) {
  const UniqueFd syslog(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket"));
  const sockaddr_un address{AF_UNIX, "/dev/log"};
  const auto* const name = reinterpret_cast<const sockaddr*>(&address);
  checked(::bind(syslog.get(), name, sizeof(address)), "/dev/log");
  // A new sender each time, so that it is the logger's queue that fills.
  for (ssize_t sent = 1; sent == 1;) {
    const UniqueFd sender(checked(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0), "socket"));
    sent = ::sendto(sender.get(), "x", 1, MSG_DONTWAIT, name, sizeof(address));
  }
  EXPECT_EQ(run(as_root("mount.mostfs fast mnt; echo served >mnt/file; cat mnt/file; umount mnt")),
            "served\n");
}

using InstalledOnDisks = MountTest;

TEST_F(InstalledOnDisks, FstabNamesOneMemberAndWaitsForTheOther) {
  const ImagePair images(16 * kMiB, 32 * kMiB);
  const LoopDevice fast(images.paths().performance);
  const LoopDevice slow(images.paths().capacity);
  const PrivateSystem system({fast.path(), slow.path()});
  EXPECT_EQ(run(system.as_root(fmt::format(R"(
    mkfs.mostfs -q {0} {1}
    echo "{0} $PWD/mnt mostfs defaults,device_wait=60 0 2" > fstab
    mkdir /dev/late; mv {1} /dev/late/disk
    (sleep 0.3; mv /dev/late/disk /dev/renamed) &
    mount -a --fstab fstab
    mount -a --fstab fstab
    mount -o remount,noatime mnt
    findmnt -rno FSTYPE,VFS-OPTIONS mnt
    umount {0})",
                                           fast.path(), slow.path()))),
            "fuseblk.mostfs rw,noatime\n");
}

using Package = MountTest;

TEST_F(Package, FormatsMountsAndServesAwayFromTheBuild) {
  if (attempt({"dpkg-shlibdeps", "--version"}).exit_code != 0) GTEST_SKIP() << "needs dpkg-dev";
  const ScratchDirectory directory;
  const std::string config = MOSTFS_BUILD "/CPackConfig.cmake";
  run({MOSTFS_CPACK, "--config", config, "-B", directory.path()});
  EXPECT_EQ(run(script(directory.path(), R"(
    dpkg-deb --field mostfs_*.deb Depends | grep -qw fuse3
    dpkg-deb --extract mostfs_*.deb .
    test -f usr/share/bash-completion/completions/mount.mostfs
    test -f usr/lib/udev/rules.d/69-mostfs.rules
    test -f usr/lib/systemd/system/mostfs-scrub.timer
    mkdir mnt
    usr/sbin/mkfs.mostfs -q --size 16M,16M fast slow
    usr/sbin/mount.fuse.mostfs fast mnt
    echo served > mnt/file; usr/bin/mostfs sync mnt; cat mnt/file
    umount mnt)")),
            "served\n");
}

}  // namespace
}  // namespace mostfs::testing
