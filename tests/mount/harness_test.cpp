// The harness and the modelled loop devices, without mostfs.
#include <fcntl.h>
#include <fmt/core.h>

#include <csignal>
#include <set>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

using Harness = MountTest;
using ModelledLoops = MountTest;

bool write_device_start(const std::string& device, std::string_view flags = "") {
  const std::string text = fmt::format(
      "head -c 64K /dev/zero | tr '\\0' x | dd of={} bs=64K iflag=fullblock oflag=direct {}",
      device, flags);
  return attempt(script("/", text)).exit_code == 0;
}

Outcome read_device_start(const std::string& device) {
  return attempt({"dd", "if=" + device, "bs=64K", "count=1", "iflag=direct"});
}

TEST_F(Harness, ACommandThatFailsOrHangsThrows) {
  EXPECT_EQ(run({"echo", "text"}), "text\n");
  EXPECT_EQ(attempt(script("/", "kill -9 $$")).exit_code, 128 + SIGKILL);
  EXPECT_THROW(run(script("/", "false | true")), std::runtime_error);
  EXPECT_THROW(run({"sleep", "1000"}, 10ms), std::runtime_error);
}

TEST_F(Harness, JsonValuesAreFoundByPath) {
  const Json json(R"({"a": {"b": [18446744073709551615, {"c": 0.5}]}, "d": null})");
  EXPECT_EQ(json.count("a.b.0"), UINT64_MAX);
  EXPECT_EQ(json.number("a.b.1.c"), 0.5);
  EXPECT_EQ(json.text("d"), "null");
  EXPECT_THROW(json.text("e"), std::runtime_error);
  EXPECT_THROW(Json("{"), std::runtime_error);
}

TEST_F(Harness, MountsAndFilesGoAwayWhenTheTestProgramIsKilled) {
  const ScratchDirectory notes;
  const auto die_with_a_mount = [&] {
    const ScratchDirectory doomed;
    run({"mount", "-t", "tmpfs", "none", doomed.make_directory("mount")});
    write_file(notes.path("doomed"), doomed.path());
    ::raise(SIGKILL);
  };
  EXPECT_EXIT(die_with_a_mount(), ::testing::KilledBySignal(SIGKILL), "");
  const std::string doomed = read_file(notes.path("doomed"));
  wait_until("the directory is gone", [&] { return ::access(doomed.c_str(), F_OK) != 0; });
  EXPECT_FALSE(is_mount_point(doomed + "/mount"));
}

TEST_F(ModelledLoops, AnswerNothingWhileStalled) {
  const ModelledPair disks({8 * kMiB}, {8 * kMiB});
  const auto read_of = [&](Tier tier) {
    return Command{"dd", "if=" + disks.paths()[tier], "of=/dev/null", "iflag=direct", "count=1"};
  };
  disks.set(Tier::capacity, "stall=on");
  Process held(read_of(Tier::capacity));
  wait_until("it has arrived", [&] { return disks.counters(Tier::capacity).count("reads") > 0; });
  run(read_of(Tier::performance));
  EXPECT_FALSE(held.ended_within(std::chrono::milliseconds(100)));
  disks.set(Tier::capacity, "stall=off");
  EXPECT_EQ(held.wait().exit_code, 0);
}

TEST_F(ModelledLoops, KeepDataAndCountRequestsForEachDisk) {
  const ModelledPair disks({8 * kMiB, "profile=optane"}, {16 * kMiB, "profile=nvme", 4096});
  const std::string device = disks.paths().capacity;
  EXPECT_EQ(run({"blockdev", "--getsize64", "--getss", device}), "16777216\n4096\n");
  ASSERT_TRUE(write_device_start(device, "conv=fsync"));
  EXPECT_EQ(read_device_start(device).output, std::string(64 * kKiB, 'x'));

  const Json counters = disks.counters(Tier::capacity);
  EXPECT_EQ(counters.count("written_bytes"), 64 * kKiB);
  EXPECT_GE(counters.count("read_bytes"), 64 * kKiB);
  EXPECT_GE(counters.count("flushes"), 1);
  EXPECT_EQ(disks.counters(Tier::performance).count("writes"), 0);

  run({"blkdiscard", device});
  EXPECT_EQ(read_device_start(device).output, std::string(64 * kKiB, '\0'));
}

TEST_F(ModelledLoops, NeverAnswerEarly) {
  const ModelledPair disks({8 * kMiB}, {8 * kMiB});
  disks.set(Tier::capacity, "delay_us=300000");
  const auto start = std::chrono::steady_clock::now();
  EXPECT_EQ(read_device_start(disks.paths().capacity).exit_code, 0);
  EXPECT_GE(std::chrono::steady_clock::now() - start, 300ms);
}

TEST_F(ModelledLoops, PassInjectedFailuresOn) {
  const ModelledPair disks({8 * kMiB}, {8 * kMiB});
  const std::string device = disks.paths().performance;
  disks.set(Tier::performance, "fail=flush");
  EXPECT_TRUE(write_device_start(device));
  EXPECT_FALSE(write_device_start(device, "conv=fsync"));
  disks.set(Tier::performance, "fail=read");
  EXPECT_NE(read_device_start(device).exit_code, 0);
  EXPECT_THROW(disks.set(Tier::performance, "fail=sometimes"), std::runtime_error);
}

TEST_F(ModelledLoops, APowerCutStopsBothAndLosesOnlyWhatWasNotFlushed) {
  const ModelledPair disks({8 * kMiB, "cache=on"}, {8 * kMiB, "cache=on"});
  const auto [flushed, unflushed] = disks.paths();
  const std::string written(64 * kKiB, 'x');
  std::set<bool> survived;
  for (uint64_t seed = 0; seed < 12; ++seed) {
    run({"blkdiscard", flushed});
    run({"blkdiscard", unflushed});
    ASSERT_TRUE(write_device_start(flushed, "conv=fsync"));
    ASSERT_TRUE(write_device_start(unflushed));
    disks.cut_power(seed);
    EXPECT_NE(read_device_start(flushed).exit_code, 0);
    EXPECT_FALSE(write_device_start(unflushed));
    disks.restore_power();
    EXPECT_EQ(read_device_start(flushed).output, written);
    survived.insert(read_device_start(unflushed).output == written);
  }
  EXPECT_EQ(survived, (std::set{false, true}));
}

}  // namespace
}  // namespace mostfs::testing
