// Programs that wait for the daemon can be killed.
#include <fmt/core.h>

#include <csignal>
#include <thread>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

constexpr Duration kTimeToDie = 30s;

class Killing : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    disks_.emplace(ModelledPair::Disk{64 * kMiB}, ModelledPair::Disk{64 * kMiB});
    volume_.emplace(disks_->paths());
    volume_->mount("noatime");
    mostfs("pin capacity .");
    volume_->shell("head -c 16M /dev/zero > old; sync old");
    volume_->remount();
  }

  void TearDown() override {
    if (!volume_) return;
    disks_->set(Tier::capacity, "stall=off");
    volume_->set("sharing=off");
    program_.reset();
    volume_->expect_clean();
  }

  void mostfs(const std::string& arguments) const {
    volume_->shell(program("mostfs") + " " + arguments);
  }

  // Costs are measured while the disk is slow, so that 1 MiB takes the tenant some ten seconds.
  void throttle() const {
    disks_->set(Tier::capacity, "profile=sata");
    mostfs("tenant set . --limit 1");
    volume_->set("sharing=limit");
    volume_->shell("dd if=old of=/dev/null bs=4k count=1 iflag=direct status=none");
  }

  // The script prints the number of the process that is to be killed.
  void start_and_await_sleep(const std::string& text) {
    program_.emplace(script(volume_->root(), fmt::format("exec 9> {}\n{}", number_file(), text)));
    int looks_asleep = 0;
    wait_until("it is stuck", [&] {
      if (!program_->running()) throw std::runtime_error(program_->report());
      looks_asleep = is_stuck() ? looks_asleep + 1 : 0;
      std::this_thread::sleep_for(20ms);
      return looks_asleep == 10;
    });
  }

  void expect_to_die(int signal = SIGKILL) {
    checked(::kill(victim(), signal), "kill");
    EXPECT_TRUE(program_->ended_within(kTimeToDie));
  }

  pid_t victim() const { return std::stoi(read_file(number_file())); }

  std::optional<ModelledPair> disks_;
  std::optional<TestVolume> volume_;
  std::optional<Process> program_;

 private:
  std::string number_file() const { return scratch_.path("victim"); }

  bool is_stuck() const {
    return attempt(script(scratch_.path(), "grep -q '^State:.[DS]' /proc/$(cat victim)/status"))
               .exit_code == 0;
  }

  ScratchDirectory scratch_;
};

TEST_F(Killing, AThrottledWriterEndsAndKeepsWhatWasAcknowledged) {
  throttle();
  start_and_await_sleep("echo $$ >&9; exec dd if=/dev/zero of=new bs=64k count=128");
  const uint64_t acknowledged_bytes =
      std::stoull(run(script("/", fmt::format("sed -n 's/wchar: //p' /proc/{}/io", victim()))));
  expect_to_die();
  volume_->set("sharing=off");
  volume_->remount();
  // The count includes the few bytes of the process's number.
  EXPECT_GE(std::stoull(volume_->shell("stat -c %s new")), acknowledged_bytes / kKiB * kKiB);
}

TEST_F(Killing, AThrottledWriterThatInheritedItsFileEnds) {
  throttle();
  start_and_await_sleep(R"(
    (exec > new; dd if=/dev/zero bs=64k count=128 & echo $! >&9; kill -9 $BASHPID) || true
    until grep -q '^State:.Z' /proc/$(cat /proc/$$/fd/9)/status; do
      [ -e /proc/$(cat /proc/$$/fd/9) ] || break
      sleep 0.02
    done)");
  expect_to_die(SIGTERM);
}

TEST_F(Killing, AThrottledWriterEndsWithoutTheWritebackCacheToo) {
  volume_->unmount();
  volume_->mount("writeback=off");
  throttle();
  start_and_await_sleep("echo $$ >&9; exec dd if=/dev/zero of=new bs=1M");
  expect_to_die();
  // The kernel's size leaves out a write that was withdrawn, and so must the volume.
  const std::string size = volume_->shell("stat -c %s new");
  volume_->remount();
  EXPECT_EQ(volume_->shell("stat -c %s new"), size);
}

TEST_F(Killing, ThrottledDirectTransfersAreWithdrawn) {
  throttle();
  for (const char* const operands :
       {"if=old of=/dev/null iflag=direct", "if=/dev/urandom of=old oflag=direct conv=notrunc"}) {
    start_and_await_sleep(fmt::format("echo $$ >&9; exec dd bs=16M count=1 {}", operands));
    expect_to_die();
  }
  volume_->set("sharing=off");
  volume_->shell("cmp -i 15M -n 1M old /dev/zero");
}

TEST_F(Killing, ReadsAndSyncsEndWhileTheDeviceIsStalled) {
  volume_->shell("echo text > new");
  disks_->set(Tier::capacity, "stall=on");
  for (const std::string& command : {std::string("dd if=old of=/dev/null bs=1M iflag=direct"),
                                     std::string("sync new"), program("mostfs") + " sync ."}) {
    start_and_await_sleep("echo $$ >&9; exec " + command);
    expect_to_die();
  }
}

TEST_F(Killing, ASignalThatIsCaughtFailsNothingAndALaterKillStillWorks) {
  disks_->set(Tier::capacity, "stall=on");
  // On SIGUSR1, dd prints its progress and goes on.
  start_and_await_sleep("echo $$ >&9; exec dd if=old of=/dev/null bs=4k iflag=direct");
  checked(::kill(victim(), SIGUSR1), "kill");
  EXPECT_FALSE(program_->ended_within(1s));
  EXPECT_EQ(program_->report().find("records in"), std::string::npos) << "its read was cut short";
  expect_to_die();
}

}  // namespace
}  // namespace mostfs::testing
