// The two sizes of the control ioctl, on real mounts.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include <bit>
#include <future>

#include "fs/control/client.h"
#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

// For the calling thread and its children, the ioctl fails as one that nobody knows.
void make_ioctl_unknown(unsigned number) {
  constexpr uint32_t kLowWord = std::endian::native == std::endian::little ? 0 : 4;
  std::array<sock_filter, 6> rules = {{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ioctl, 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args) + 8 + kLowWord),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOTTY),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  }};
  const sock_fprog filter{rules.size(), rules.data()};
  checked(::prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), "seccomp");
}

class ControlIoctl : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    if (!kHasWideControl) GTEST_SKIP() << "this architecture has only one size";
    volume_.emplace(images_.paths(), Command{"-L", "data"});
    volume_->mount();
  }

  // Runs a script for which only the other size works.
  std::string shell_without_size(size_t bytes, const std::string& text) const {
    const auto work = [&] {
      make_ioctl_unknown(control_ioctl(bytes));
      return volume_->shell(fmt::format("PATH={}:$PATH\n{}", program(""), text));
    };
    return std::async(std::launch::async, work).get();
  }

  ImagePair images_{32 * kMiB, 64 * kMiB};
  std::optional<TestVolume> volume_;
};

TEST_F(ControlIoctl, TheLongestRepliesThatComeInPagesFitThirteenBits) {
  static_assert(kControlBytes < 1 << 13);
  EXPECT_EQ(shell_without_size(kWideControlBytes, R"(
    for number in {10..17}; do
      name=$number$(printf '\1%.0s' {1..253})
      mkdir $name; mostfs tenant set $name --weight 2
      dd if=/dev/zero of=$name/file bs=4k count=1 oflag=direct status=none
    done
    mostfs status . --json | grep -c '"weight": 2'
    mostfs hot . --json | grep -c '"path"')"),
            "8\n8\n");
}

TEST_F(ControlIoctl, AProgramOfTheFirstReleaseIsAnswered) {
  const UniqueFd root = open_file(volume_->root(), O_RDONLY);
  std::string buffer = R"({"command": "status"})";
  buffer.resize(16383);
  checked(::ioctl(root.get(), _IOC(_IOC_READ | _IOC_WRITE, 'M', 0x54, 16383), buffer.data()),
          "ioctl");
  EXPECT_NE(buffer.find(R"("label":"data")"), std::string::npos);
}

TEST_F(ControlIoctl, TheCommandReachesADaemonThatKnowsOnlyTheWideSize) {
  EXPECT_EQ(shell_without_size(kControlBytes,
                               "mostfs set . commit=7 > /dev/null; mostfs set . | grep commit"),
            "commit=7s\n");
}

TEST_F(ControlIoctl, ARequestOrAReplyThatIsTooLongGoesAgainInTheWideSize) {
  for (const size_t length : {kControlBytes - 40, kControlBytes + 40}) {
    const std::string name(length, 'x');
    const Result<mostfs::Json> reply = ask_daemon(volume_->root(), {name});
    EXPECT_TRUE(reply.error().message().ends_with("has no command '" + name + "'")) << length;
  }
}

}  // namespace
}  // namespace mostfs::testing
