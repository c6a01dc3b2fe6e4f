// What the commands show of a volume's use, on real mounts.
#include <fmt/core.h>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

class Monitoring : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    volume_.emplace(images_.paths());
    volume_->mount();
  }

  // Runs a script in the root of the volume. It has the programs on its path, and `reads N FILE` to
  // make N direct reads.
  std::string shell(const std::string& text) const {
    return volume_->shell(fmt::format(R"(PATH={}:$PATH
      reads() {{ dd if="$2" of=/dev/null bs=4k count=$1 iflag=direct status=none; }}
      {})",
                                      program(""), text));
  }

  ImagePair images_{32 * kMiB, 128 * kMiB};
  std::optional<TestVolume> volume_;
};

TEST_F(Monitoring, StatusCountsTheRequestsThatEachDeviceServed) {
  shell(R"(touch fast slow; mostfs pin performance fast; mostfs pin capacity slow
           for file in fast slow; do head -c 1M /dev/urandom >$file; done)");
  volume_->remount();
  shell(R"(reads 30 fast; reads 10 slow
           dd if=/dev/zero of=slow bs=4k count=5 oflag=direct conv=notrunc status=none)");
  const Json status = volume_->status();
  EXPECT_EQ(status.count("devices.performance.foreground.reads"), 30);
  EXPECT_EQ(status.count("devices.capacity.foreground.writes"), 5);
  EXPECT_EQ(status.number("devices.performance.foreground.read_share"), 0.75);
  EXPECT_EQ(status.number("devices.performance.foreground.write_share"), 0);
  EXPECT_GT(status.number("devices.capacity.foreground.seconds"), 0);
  shell(R"(mostfs metrics . | grep 'performance_read_ratio.*"mount"} 0.75'
           mostfs status . | grep 'Reads *(75%) 30 *(25%) 10')");
}

TEST_F(Monitoring, WhereShowsPins) {
  shell(R"(mkdir cold empty; mostfs pin capacity cold empty; echo 1234 >cold/file
           echo 12 >fast; mostfs pin performance fast; echo >free)");
  EXPECT_EQ(volume_->where("cold").text("paths.0.pin"), "capacity");
  EXPECT_EQ(volume_->where("empty").text("pin"), "capacity");
  EXPECT_EQ(volume_->where("free").text("pin"), "auto");
  const Json all = volume_->where(".");
  EXPECT_EQ(all.text("pin"), "mixed");
  EXPECT_EQ(all.count("pinned_performance_bytes"), 3);
  EXPECT_EQ(all.count("pinned_capacity_bytes"), 5);
  shell("mostfs where --files . | grep '1  performance  ./fast'");
}

}  // namespace
}  // namespace mostfs::testing
