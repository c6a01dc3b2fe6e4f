// Starting and stopping the daemon.
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <csignal>
#include <future>

#include <thread>

#include "tests/mount/harness/mount_test.h"
#include "tests/mount/programs/refusal.h"

namespace mostfs::testing {
namespace {

// The filter applies to the calling thread and its children.
void forbid_system_call(uint32_t number) {
  std::array<sock_filter, 4> rules = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog filter{rules.size(), rules.data()};
  checked(::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), "seccomp");
}

// The calling thread and its children can still start processes. Without clone3(), the C library
// falls back on clone(), whose flags a filter can read.
void forbid_threads() {
  std::array<sock_filter, 8> rules = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone3, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_clone, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args)),
      BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, CLONE_THREAD, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EAGAIN),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog filter{rules.size(), rules.data()};
  checked(::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), "seccomp");
}

size_t occurrences(const std::string& text, const std::string& words) {
  size_t count = 0;
  for (size_t at = 0; (at = text.find(words, at)) != std::string::npos; ++at) ++count;
  return count;
}

// Returns the log of a daemon that stored a file, once another has read it back.
std::string log_of_round_trip(TestVolume& volume) {
  const std::string content = random_bytes(1, 20 * kMiB + 1);
  volume.mount("threads=2");
  write_file(volume.path("file"), content);
  const std::string log = volume.daemon().report();
  volume.remount();
  EXPECT_TRUE(read_file(volume.path("file")) == content);
  volume.unmount();
  return log;
}

// These tests run on images, which mount as fuse, and on block devices, which mount as fuseblk.
class DaemonOn : public MountTest, public ::testing::WithParamInterface<std::string> {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    DevicePaths paths = images_.paths();
    if (on_block_devices()) {
      paths = {loops_.performance.emplace(paths.performance, 512).path(),
               loops_.capacity.emplace(paths.capacity, 4096).path()};
    }
    volume_.emplace(paths);
  }

  static bool on_block_devices() { return GetParam() == "block_devices"; }

  // It names the members the other way round than TestVolume does.
  Command mount_detached(const std::string& directory, const std::string& options = "") const {
    return {program("mount.mostfs"), volume_->devices().capacity, directory, "-o",
            "device=" + volume_->devices().performance + options};
  }

  ImagePair images_{32 * kMiB, 128 * kMiB};
  PerTier<std::optional<LoopDevice>> loops_;
  std::optional<TestVolume> volume_;
};

INSTANTIATE_TEST_SUITE_P(Devices, DaemonOn, ::testing::Values("images", "block_devices"),
                         [](const auto& kind) { return kind.param; });

TEST_P(DaemonOn, AMountOrACheckStraightAfterUmountFindsEverything) {
  std::string expected;
  for (int round = 0; round < 10; ++round) {
    run(mount_detached(volume_->root()));
    expected += "line\n";
    EXPECT_EQ(volume_->shell("head -c 4M /dev/zero > bulk; echo line >> log; cat log"), expected);
    run({"umount", volume_->root()});
    // Only there does umount wait until the daemon has let go.
    if (on_block_devices()) open_file(volume_->devices().performance, O_RDONLY | O_EXCL);
  }
}

TEST_P(DaemonOn, ASecondMountIsRefusedAndSaysWhereTheFirstIs) {
  volume_->mount();
  const ScratchDirectory elsewhere;
  EXPECT_TRUE(refuses(mount_detached(elsewhere.path()), 32, "mounted on " + volume_->root()));
  EXPECT_TRUE(refuses(mount_detached(elsewhere.path(), ",ro"), 32, "is in use"));
  EXPECT_EQ(volume_->shell("findmnt -rno FSTYPE $PWD"),
            on_block_devices() ? "fuseblk.mostfs\n" : "fuse.mostfs\n");
  volume_->unmount();
}

TEST_P(DaemonOn, ADeadMountIsNamedAndTheVolumeMountsOnceItIsGone) {
  volume_->mount();
  volume_->shell("echo kept > file; sync file");
  volume_->daemon().signal(SIGKILL);
  volume_->daemon().wait();
  EXPECT_TRUE(refuses(mount_detached(volume_->root()), 32, "daemon has died"));
  run({"umount", volume_->root()});
  volume_->mount();
  EXPECT_EQ(read_file(volume_->path("file")), "kept\n");
  volume_->unmount();
}

TEST_P(DaemonOn, AMountWhoseDaemonDiesWhileItIsAskedIsNamedToo) {
  volume_->mount();
  volume_->shell("stat .");
  volume_->daemon().signal(SIGSTOP);
  const std::jthread killer([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(300));
    volume_->daemon().signal(SIGKILL);
  });
  EXPECT_TRUE(refuses(mount_detached(volume_->root()), 32, "daemon has died"));
  run({"umount", volume_->root()});
}

TEST_P(DaemonOn, AStopSignalUnmountsAndKeepsWhatWasWritten) {
  for (const int signal : {SIGTERM, SIGINT}) {
    volume_->mount();
    write_file(volume_->path("file"), std::to_string(signal));
    volume_->daemon().signal(signal);
    EXPECT_EQ(volume_->daemon().wait().exit_code, 0);
    EXPECT_FALSE(is_mount_point(volume_->root()));
    volume_->mount();
    EXPECT_EQ(read_file(volume_->path("file")), std::to_string(signal));
    volume_->unmount();
  }
}

TEST_P(DaemonOn, SigtermUnderLoadTakesCachedWritesAndLeavesNoDeadMount) {
  volume_->mount();
  Process writer(script(volume_->root(), "while :; do head -c 8M /dev/zero > load; done"));
  wait_until("the load runs", [&] { return ::access(volume_->path("load").c_str(), F_OK) == 0; });
  const std::string content = random_bytes(2, 4 * kMiB);
  UniqueFd still_open = open_file(volume_->path("unsynced"), O_WRONLY | O_CREAT);
  ASSERT_EQ(::write(still_open.get(), content.data(), content.size()), std::ssize(content));

  volume_->daemon().signal(SIGTERM);
  EXPECT_EQ(volume_->daemon().wait().exit_code, 0);
  EXPECT_FALSE(is_mount_point(volume_->root()));
  EXPECT_NE(writer.wait().exit_code, 0) << "a program that is cut off must see an error";
  still_open = UniqueFd();

  volume_->mount();
  EXPECT_TRUE(read_file(volume_->path("unsynced")) == content);
  volume_->unmount();
}

using DaemonOnSlowDisks = MountTest;

TEST_F(DaemonOnSlowDisks, SigtermTakesMoreCachedWritesThanTheKernelSendsAtOnce) {
  const ModelledPair disks({128 * kMiB, "profile=sata"}, {128 * kMiB, "profile=sata"});
  TestVolume volume(disks.paths());
  volume.mount();
  std::string content(32 * kMiB, '\0');
  UniqueFd still_open = open_file(volume.path("scattered"), O_WRONLY | O_CREAT);
  for (size_t at = kBlockBytes; at < content.size(); at += 2 * kBlockBytes) {
    std::fill_n(&content[at], kBlockBytes, 'x');
    ASSERT_EQ(::pwrite(still_open.get(), &content[at], kBlockBytes, static_cast<off_t>(at)),
              kBlockBytes);
  }
  volume.daemon().signal(SIGTERM);
  EXPECT_EQ(volume.daemon().wait().exit_code, 0);
  still_open = UniqueFd();
  volume.mount();
  EXPECT_TRUE(read_file(volume.path("scattered")) == content);
  volume.unmount();
}

TEST_P(DaemonOn, RootsMountGetsMoreReadaheadThanFuseGives) {
  run(mount_detached(volume_->root()));
  const std::string suffix = on_block_devices() ? "-fuseblk" : "";
  EXPECT_EQ(volume_->shell("cat /sys/class/bdi/$(mountpoint -d .)" + suffix + "/read_ahead_kb"),
            "1024\n");
  run({"umount", volume_->root()});
}

TEST_P(DaemonOn, WithoutIoUringItUsesThreadsAndSaysSoOnce) {
  for (const uint32_t call : {SYS_io_uring_setup, SYS_io_uring_enter}) {
    std::future<std::string> log = std::async(std::launch::async, [&] {
      forbid_system_call(call);
      return log_of_round_trip(*volume_);
    });
    EXPECT_EQ(occurrences(log.get(), "using threads for I/O"), 1U);
  }
}

TEST_P(DaemonOn, WithoutThreadsItRefusesToMountAndSaysWhy) {
  std::async(std::launch::async, [&] {
    forbid_threads();
    EXPECT_TRUE(refuses(mount_detached(volume_->root()), 32, "cannot start a thread"));
  }).get();
  EXPECT_FALSE(is_mount_point(volume_->root()));
  volume_->expect_clean();
}

using Daemon = MountTest;

TEST_F(Daemon, WithoutDirectIoItUsesThePageCacheAndSaysSoOnce) {
  const ScratchDirectory directory;
  run(script(directory.path(), "mkdir ram; mount -t ramfs none ram"));
  TestVolume volume({directory.path("ram/fast"), directory.path("ram/slow")}, {"--size=16M,64M"});
  EXPECT_EQ(occurrences(log_of_round_trip(volume), "does not support O_DIRECT"), 1U);
}

}  // namespace
}  // namespace mostfs::testing
