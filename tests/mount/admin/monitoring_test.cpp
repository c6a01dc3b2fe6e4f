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

TEST_F(Monitoring, TheLastScrubOfAFullVolumeIsShownAfterARemount) {
  EXPECT_EQ(volume_->status().text("last_scrub"), "null");
  shell(R"(mostfs metrics . | grep 'last_scrub_timestamp_seconds{.*} 0$'
           fallocate -l $(($(stat -fc '%a * %S' .))) rest; mostfs scrub .)");
  const uint64_t ended_seconds = volume_->status().count("last_scrub.ended_seconds");
  EXPECT_GE(ended_seconds, std::stoull(shell("stat -c %Y rest")));
  volume_->kill();
  volume_->mount("ro");
  EXPECT_EQ(volume_->status().text("last_scrub.state"), "finished");
  shell(fmt::format(R"(mostfs metrics . | grep 'last_scrub_timestamp_seconds{{.*}} {}$'
                       mostfs status . | grep 'Last scrub *finished 2.* no faults')",
                    ended_seconds));
  volume_->expect_clean();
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

TEST_F(Monitoring, HotListsTheBusiestFilesUnderADirectory) {
  shell(R"(mkdir -p a/b; mostfs pin capacity a; touch a/{1..300}
           for file in a/b/first $'a/sec\eond' outside idle; do head -c 1M /dev/zero >$file; done
           ln a/b/first a/b/first2; ln -s ../outside a/link)");
  volume_->remount();
  EXPECT_FALSE(Json(shell("mostfs hot . --json")).has("files.0.path"));
  shell(R"(reads 200 outside; reads 50 a/b/first; reads 5 a/sec*)");
  const Json hot(shell("mostfs hot a --json"));
  EXPECT_TRUE(hot.text("files.0.path").starts_with("a/b/first"));
  EXPECT_EQ(hot.count("files.0.capacity_bytes"), kMiB);
  EXPECT_EQ(hot.text("files.0.pin"), "capacity");
  EXPECT_EQ(hot.text("files.1.path"), R"(a/sec\x1bond)");
  EXPECT_FALSE(hot.has("files.2.path"));

  shell("for file in a/{1..30}; do echo >$file; done");
  const Json all(shell("mostfs hot . --json"));
  EXPECT_EQ(all.text("files.0.path"), "./outside");
  EXPECT_TRUE(all.has("files.19.path"));
  EXPECT_FALSE(all.has("files.20.path"));
}

TEST_F(Monitoring, HotShowsAUserOnlyWhatTheyMayReadAndLeavesNoTrace) {
  shell(R"script(chmod 755 .; cp "$(command -v mostfs)" .; mkdir -m 755 open; mkdir -m 700 closed
           mkdir -m 744 unsearchable
           for file in open/{public,secret,idle} {closed,unsearchable}/inside; do
             head -c 64K /dev/zero >$file; chmod 644 $file
           done
           chmod 600 open/secret
           touch open/$(printf '\1%.0s' {1..250}){1..40})script");
  volume_->remount();
  shell(R"(for file in open/{public,secret} {closed,unsearchable}/inside; do reads 9 $file; done
           touch -a -d @1000 open open/{public,secret,idle})");
  const std::string hot_as_user = "setpriv --reuid 1001 --regid 1001 --clear-groups ./mostfs hot ";
  shell("mostfs hot .; " + hot_as_user + "open");
  const Json hot(shell(hot_as_user + ". --json"));
  EXPECT_NE(hot.source().find("./open/public"), std::string::npos);
  for (const char* hidden : {"secret", "inside", "idle"}) {
    EXPECT_EQ(hot.source().find(hidden), std::string::npos) << hidden;
  }
  EXPECT_EQ(shell(R"(setpriv --reuid 1001 --regid 1001 --clear-groups \
                       getfattr -n user.mostfs.heat open/secret 2>&1 | grep -c 'denied' || true
                     setfattr -n user.mostfs.heat -v 1 open/idle 2>&1 | grep -c 'not permitted' || true)"),
            "1\n1\n");
  volume_->remount();
  EXPECT_EQ(shell("stat -c %X open open/{public,secret,idle} | uniq"), "1000\n");
}

}  // namespace
}  // namespace mostfs::testing
