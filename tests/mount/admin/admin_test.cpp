// The administrator's commands, on real mounts.
#include <sys/xattr.h>

#include <fmt/core.h>
#include <sys/stat.h>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

class Administration : public MountTest {
 protected:
  void SetUp() override {
    MountTest::SetUp();
    if (IsSkipped() || HasFailure()) return;
    volume_.emplace(images_.paths());
    volume_->mount();
  }

  // A script in the root of the volume, with the programs on its path.
  Command in_volume(const std::string& text) const {
    return script(volume_->root(), fmt::format("PATH={}:$PATH\n{}", program(""), text));
  }
  std::string shell(const std::string& text) const { return run(in_volume(text)); }
  void expect_failure(const std::string& text, const std::string& words) const {
    const Outcome outcome = attempt(in_volume(text));
    EXPECT_NE(outcome.exit_code, 0) << text;
    EXPECT_NE(outcome.errors.find(words), std::string::npos) << text << ": " << outcome.errors;
  }

  uint64_t bytes_on_host() const {
    uint64_t bytes = 0;
    for (const Tier tier : kTiers) {
      struct stat status = {};
      checked(::stat(images_.paths()[tier].c_str(), &status), "stat");
      bytes += status.st_blocks * 512;
    }
    return bytes;
  }

  ImagePair images_{32 * kMiB, 128 * kMiB};
  std::optional<TestVolume> volume_;
};

TEST_F(Administration, WritebackIsChargedToTheTenantOfTheTree) {
  shell(R"(mkdir -p 'a"b/old'; touch 'a"b/old/file'; mostfs set . sharing=proportional
           mostfs tenant set 'a"b' --weight 3 --limit 90 --p99 2ms
           for i in {1..9}; do mkdir $i; mostfs tenant set $i; done
           head -c 1M /dev/zero >'a"b/old/file'; sync 'a"b/old/file')");
  const Json status = volume_->status();
  EXPECT_EQ(status.text("tenants.0.name"), "/a\"b");
  EXPECT_EQ(status.count("tenants.0.weight"), 3);
  EXPECT_EQ(status.number("tenants.0.limit"), 0.9);
  EXPECT_EQ(status.count("tenants.0.bytes"), kMiB);
  EXPECT_EQ(status.text("tenants.10.name"), "(others)");
  shell(R"(mostfs metrics . | grep -F 'tenant="/a\"b"} 1048576'; mostfs top . --count 1
           mostfs tenant list . | grep '3 *90% .*/a"b'; mostfs tenant remove 9; rmdir 8)");
  volume_->remount();
  EXPECT_EQ(volume_->status().text("tenants.8.name"), "(others)");

  expect_failure("mostfs tenant set 1 --weight 0", "it takes 1 to 10000");
  expect_failure("mostfs tenant set 1 --limit 101", "a percentage from 1 to 100");
  expect_failure("mostfs tenant remove 9", "not the directory of a tenant");
  volume_->expect_clean();
}

TEST_F(Administration, OldAndNewFilesObeyADirectorysPin) {
  shell(R"(mkdir -p cold/sub; for i in {1..20}; do echo $i >cold/sub/$i; echo $i >warm$i; done
           head -c 5M /dev/urandom >cold/large
           mostfs pin capacity cold)");
  volume_->remount();
  shell("head -c 3M /dev/urandom >cold/sub/new");
  EXPECT_EQ(volume_->where("cold").count("capacity_bytes"), 8 * kMiB + 51);
  EXPECT_EQ(volume_->where("warm7").count("performance_bytes"), 2);
  EXPECT_EQ(shell("getfattr --only-values -n user.mostfs.pin cold/sub/new; getfattr -d cold"),
            "capacity");
  expect_failure("mostfs promote cold/large", "pinned to the capacity device");
  expect_failure("mostfs pin fast cold", "not performance, capacity or auto");
  volume_->expect_clean();
}

TEST_F(Administration, TheExtendedAttributeSetsAndLiftsAPin) {
  shell(
      "head -c 3M /dev/urandom >file; chmod 666 file; setfattr -n user.mostfs.pin -v capacity "
      "file");
  wait_until("the file has moved",
             [&] { return volume_->where("file").count("capacity_bytes") == 3 * kMiB; });
  expect_failure("setfattr -n user.mostfs.pin -v fast file", "Invalid argument");
  expect_failure("setpriv --reuid=65534 setfattr -n user.mostfs.pin -v auto file", "not permitted");
  const auto error_of_setting = [&](int flags) {
    const std::string file = volume_->path("file");
    return ::setxattr(file.c_str(), "user.mostfs.pin", "capacity", 8, flags) == 0 ? 0 : errno;
  };
  EXPECT_EQ(error_of_setting(XATTR_CREATE), EEXIST);
  shell("setfattr -x user.mostfs.pin file; mostfs promote file");
  EXPECT_EQ(error_of_setting(XATTR_REPLACE), ENODATA);
  expect_failure("setfattr -x user.mostfs.pin file", "No such attribute");
  EXPECT_EQ(volume_->where("file").count("performance_bytes"), 3 * kMiB);
  shell("mostfs demote file");
  EXPECT_EQ(volume_->where("file").count("capacity_bytes"), 3 * kMiB);
}

TEST_F(Administration, WhatDoesNotFitIsReported) {
  shell("head -c 40M /dev/zero >large");
  expect_failure("mostfs promote large", "did not stay on the performance device");
  expect_failure("mostfs pin performance large", "set but not met");
  EXPECT_NE(shell("mostfs status .").find("NOT MET"), std::string::npos);
  volume_->expect_clean();
}

TEST_F(Administration, ScrubRepairsMetadataAndNamesAFileThatCannotBeRead) {
  shell("mkdir d; head -c 20M /dev/urandom >d/lost; echo safe >kept; mostfs pin capacity d");
  EXPECT_NE(shell("mostfs scrub .").find("no faults"), std::string::npos);

  const std::string capacity = images_.paths().capacity;
  shell("dd if=/dev/zero bs=4k count=1 conv=notrunc,fsync status=none of=" + capacity);
  EXPECT_NE(shell("mostfs scrub .").find("scrub finished"), std::string::npos);
  shell("truncate -s 16M " + capacity);
  const Outcome outcome = attempt(in_volume("mostfs scrub kept"));
  EXPECT_EQ(outcome.exit_code, 1);
  EXPECT_TRUE(outcome.output.starts_with(volume_->path("d/lost: "))) << outcome.output;
  EXPECT_EQ(outcome.output.find("kept"), std::string::npos);
}

TEST_F(Administration, GrowUsesAnEnlargedImage) {
  const uint64_t before = volume_->status().count("size_bytes");
  EXPECT_EQ(shell("truncate -s +64M " + images_.paths().capacity + "; mostfs grow ."),
            "the capacity device has grown by 64.0 MiB\n");
  shell(fmt::format("fallocate -l {} large", before + 32 * kMiB));
  volume_->expect_clean();
}

TEST_F(Administration, FstrimReportsNoMoreThanTheSizeOfTheVolume) {
  EXPECT_LE(std::stoull(shell(R"(fstrim -v . | grep -Eo '[0-9]+ bytes')")),
            std::stoull(shell("df -B1 --output=size . | tail -1")));
}

TEST_F(Administration, FstrimAndDiscardShrinkTheImages) {
  const std::string fill = "head -c 60M /dev/urandom >large; sync large; rm large";
  // A new volume has room on the host for its journal and metadata. The kept file may add a slot.
  const uint64_t trimmed_bytes = bytes_on_host() + 3 * kMiB;
  shell("echo kept >kept; " + fill);
  EXPECT_GT(bytes_on_host(), 60 * kMiB);
  wait_until("fstrim has freed the space", [&] {
    shell("fstrim .");
    return bytes_on_host() < trimmed_bytes;
  });
  volume_->unmount();
  volume_->mount("discard");
  shell(fill);
  wait_until("the space is discarded", [&] { return bytes_on_host() < trimmed_bytes; });
  EXPECT_EQ(shell("cat kept"), "kept\n");
  volume_->expect_clean();
}

TEST_F(Administration, EitherDeviceAloneIsSalvagedAndLostFilesAreListed) {
  shell("echo fast >performance; echo slow >capacity; mostfs demote capacity");
  volume_->unmount();
  for (const Tier tier : kTiers) {
    const std::string mount =
        fmt::format("{} {} {} -o device_wait=0,device=/nonexistent,", program("mount.mostfs"),
                    images_.paths()[tier], volume_->root());
    expect_failure(mount + "ro", "No such file");
    expect_failure(mount + "degraded", "degraded,ro");
    expect_failure(mount + "degraded --fake", "degraded,ro");
    const Outcome mounted = attempt(script("/", mount + "degraded,ro"));
    EXPECT_NE(mounted.errors.find("the view"), std::string::npos) << mounted.errors;
    EXPECT_EQ(shell("mostfs missing ."), fmt::format("./{}\n", name(other(tier))));
    EXPECT_EQ(shell(fmt::format("cat {}", name(tier))),
              tier == Tier::capacity ? "slow\n" : "fast\n");
    expect_failure(fmt::format("cat {}", name(other(tier))), "Input/output error");
    EXPECT_NE(shell("mostfs status .").find("DEGRADED"), std::string::npos);
    run({"umount", volume_->root()});
  }
  volume_->expect_clean();
}

TEST_F(Administration, ReplaceRefusesWhatItMustNotOrCannotUse) {
  const ScratchDirectory outside;
  const std::string target = outside.path("new");
  const std::string replace = "mostfs replace . capacity ";
  expect_failure(replace + target, "No such file");
  expect_failure("truncate -s 100M " + target + "; " + replace + target, "too small");
  expect_failure(replace + images_.paths().performance + " --force", "in use");
  expect_failure("truncate -s 200M inside; " + replace + "inside", "on the volume itself");
  expect_failure("mostfs replace . " + target + " " + target, "not a member");
  expect_failure("mostfs replace . --cancel", "no replace is under way");
  expect_failure(fmt::format("truncate -s 128M {0}; mkfs.ext4 -q {0}; {1}{0}", target, replace),
                 "ext4");
  shell(replace + target + " --force");
  EXPECT_EQ(volume_->status().text("devices.capacity.path"), target);
}

TEST_F(Administration, ReplaceIsCancelledAndResumedAfterAKill) {
  const std::string content = random_bytes(1, 60 * kMiB);
  write_file(volume_->path("large"), content);
  const ModelledPair disks({16 * kMiB}, {128 * kMiB, "profile=sata"});
  const std::string old = images_.paths().capacity;
  const std::string target = disks.paths().capacity;
  const std::string start = fmt::format("mostfs replace . {} {} --background", old, target);
  shell(start + "; mostfs replace . --cancel");
  expect_failure("mostfs replace .", "replace cancelled");

  shell(start);
  wait_until("some is copied",
             [&] { return volume_->status().count("job.done_bytes") >= 8 * kMiB; });
  shell("echo meanwhile >small; sync small");
  volume_->kill();
  volume_->mount();
  disks.set(Tier::capacity, "profile=optane");
  EXPECT_NE(shell("mostfs replace .").find(target), std::string::npos);
  volume_->unmount();

  const std::string mount = fmt::format("{} {} {} -o device=", program("mount.mostfs"),
                                        images_.paths().performance, volume_->root());
  expect_failure(mount + old, "before and after a `mostfs replace`");
  run(script("/", mount + target));
  EXPECT_TRUE(read_file(volume_->path("large")) == content);
  EXPECT_EQ(shell("cat small"), "meanwhile\n");
  run({"umount", volume_->root()});
  run({program("fsck.mostfs"), "-n", "-f", images_.paths().performance, target});
}

}  // namespace
}  // namespace mostfs::testing
