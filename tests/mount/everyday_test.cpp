// What a person uses comes from the performance device, through a real mount.

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

// Old data fills the performance device, and the files in "daily" are on the other. Both images are
// equally fast, so offloading is turned off.
class DailyFiles : public MountTest {
 protected:
  void make_volume() {
    volume_.emplace(images_.paths());
    volume_->mount("offload_max=0");
    volume_->shell(
        "mkdir daily; head -c 12M /dev/urandom >daily/large; for i in {1..100}; do "
        "head -c 20K /dev/urandom >daily/$i; done; sync daily/*");
    run({program("mostfs"), "demote", volume_->path("daily")});
    volume_->shell("head -c 64M /dev/zero >old; sync old");
  }

  uint64_t reads(const std::string& tier) const {
    return volume_->status().count("devices." + tier + ".foreground.reads");
  }

  void read_daily_files() const {
    volume_->shell("for f in daily/*; do dd if=$f of=/dev/null bs=128K iflag=direct; done");
  }

  void expect_a_fast_pass() const {
    const uint64_t before = reads("capacity");
    read_daily_files();
    EXPECT_LE(reads("capacity") - before, 19) << "of 196 reads";
  }

  void wait_until_packed() const {
    wait_until("the files are packed",
               [this] { return volume_->where("daily").count("capacity_bytes") < kMiB / 8; });
  }

  ImagePair images_{48 * kMiB, kGiB};
  std::optional<TestVolume> volume_;
};

TEST_F(DailyFiles, AreFastByTheirThirdUseAndStaySoThroughAnImportAndABackup) {
  make_volume();
  read_daily_files();
  volume_->remount();
  read_daily_files();
  wait_until_packed();
  volume_->remount();
  expect_a_fast_pass();

  volume_->shell("head -c 480M /dev/zero >import; sync import");
  expect_a_fast_pass();
  volume_->shell("dd if=import of=/dev/null bs=1M iflag=direct");
  expect_a_fast_pass();
  volume_->expect_clean();
}

TEST_F(DailyFiles, GetInBesideAMuchBusierFile) {
  make_volume();
  volume_->shell("head -c 4M /dev/zero >busy; sync busy");
  Process neighbour(script(
      volume_->root(),
      "while [[ ! -e enough ]]; do dd if=busy of=/dev/null bs=4K iflag=direct status=none; done"));
  read_daily_files();
  read_daily_files();
  wait_until_packed();
  expect_a_fast_pass();
  volume_->shell("touch enough");
  neighbour.wait();
  volume_->expect_clean();
}

TEST_F(DailyFiles, TakeSmallWritesOnThePerformanceDeviceAndSurviveAKill) {
  make_volume();
  wait_until("old data has made way",
             [this] { return volume_->where("old").count("performance_bytes") <= 36 * kMiB; });
  volume_->shell(
      "for i in {1..40}; do dd if=/dev/urandom of=daily/large bs=4K count=1 seek=$((i * 71)) "
      "conv=notrunc,fdatasync; done");
  EXPECT_EQ(volume_->where("daily/large").count("capacity_bytes"), 12 * kMiB - 40 * kBlockBytes);
  const std::string written = read_file(volume_->path("daily/large"));

  volume_->kill();
  volume_->mount();
  EXPECT_TRUE(read_file(volume_->path("daily/large")) == written);
  wait_until("all is home", [this] { return volume_->status().count("dirty_bytes") == 0; });
  volume_->expect_clean();
}

}  // namespace
}  // namespace mostfs::testing
