// fsck.mostfs and `mostfs inspect`, on image files.
#include <filesystem>
#include <fstream>

#include "tests/fixture/sample_volume.h"
#include "tests/mkfs/fsck/damage.h"
#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

class Programs : public MountTest {
 protected:
  // The images are `fast` and `slow`.
  void write_images(std::string_view damage = "") {
    RawVolume volume(sample().media);
    if (!damage.empty()) std::ranges::find(all_damage(), damage, &Damage::name)->inflict(volume);
    for (const Tier tier : kTiers) {
      const std::string path = directory_.path(tier == Tier::performance ? "fast" : "slow");
      std::ofstream file(path);
      for (uint64_t at = 0; at < volume.device(tier).size_bytes(); at += kBlockBytes) {
        const std::string block = volume.read_bytes(tier, DeviceOffset{at}, kBlockBytes);
        if (block == std::string(kBlockBytes, '\0')) continue;
        file.seekp(static_cast<std::streamoff>(at)) << block;
      }
      file.close();
      std::filesystem::resize_file(path, volume.device(tier).size_bytes());
    }
  }

  void expect(const std::string& text, int exit_code, const std::string& words) const {
    const Outcome outcome =
        attempt(script(directory_.path(), "PATH='" + program("") + "':/sbin:$PATH\n" + text));
    const std::string printed = outcome.output + outcome.errors;
    EXPECT_EQ(outcome.exit_code, exit_code) << text << "\n" << printed;
    EXPECT_NE(printed.find(words), std::string::npos) << text << "\n" << printed;
  }

  ScratchDirectory directory_;
};

TEST_F(Programs, FsckSkipsACleanVolumeUnlessForced) {
  write_images("LinksOfAFile");
  expect("fsck.mostfs -a slow", 0, "slow: clean");
  expect("fsck.mostfs -p -f slow", 1, "link-count: inode");
  expect("fsck.mostfs -n -f slow fast", 0, "no problems");
  write_images("MarkOfDamage");
  expect("fsck.mostfs -a fast", 1, "1 problem repaired");
}

TEST_F(Programs, FsckGivesUpNothingWithoutConsent) {
  write_images("JournalRecordBeforeTheLast");
  expect("cksum fast slow >sums", 0, "");
  for (const std::string flag : {"-n", "-a", "-p", "</dev/null"}) {
    expect("fsck.mostfs fast " + flag, 4, "journal-gap");
  }
  expect("echo n | script -qec 'fsck.mostfs fast' /dev/null", 4, "Make these repairs?");
  expect("cksum fast slow | cmp - sums", 0, "");
  expect("echo y | script -qec 'fsck.mostfs fast' /dev/null", 1, "checking tree: 100%");
  expect("fsck.mostfs -fy fast 2>errors; test ! -s errors", 0, "no problems");
}

TEST_F(Programs, FsckRestoresTheSuperblocksOfANamedMember) {
  write_images("BothSuperblocksOfADevice");
  expect("fsck.mostfs -y fast", 8, "fast");
  expect("fsck.mostfs -y slow fast", 1, "superblock-copy");
  expect("fsck.mostfs -nf slow", 0, "no problems");
}

TEST_F(Programs, FsckRefusesWhatItCannotCheck) {
  write_images();
  expect("fsck.mostfs -n -y fast", 16, "excludes");
  expect("fsck.mostfs", 16, "DEVICE");
  expect("fsck.mostfs -y absent", 8, "absent: No such file");
  expect("truncate -s 32M blank; fsck.mostfs -y fast blank", 8, "blank: not a mostfs device");
}

TEST_F(Programs, FsckIsRunByTheFsckOfTheSystem) {
  write_images("FileWithoutAName");
  expect("fsck -t mostfs -f -y $PWD/fast", 1, "unreachable");
  expect("fsck -t mostfs -a $PWD/fast", 0, "clean");
}

TEST_F(Programs, AMountedVolumeCanBeInspectedButNotChecked) {
  const ImagePair images(16 * kMiB, 16 * kMiB);
  TestVolume volume(images.paths());
  volume.mount();
  for (const std::string flag : {"-n", "-y"}) {
    expect("fsck.mostfs " + flag + " " + images.paths().capacity, 8, "mounted");
  }
  expect("mostfs inspect " + images.paths().capacity, 0, "in use");
  volume.expect_clean();
}

TEST_F(Programs, InspectShowsSuperblocksJournalAndExtents) {
  write_images();
  expect("mostfs inspect slow", 0, "mirrored");
  expect(R"(mostfs inspect --json fast | python3 -c 'import json, sys; v = json.load(sys.stdin)
e = v["extents"][1]
print(len(v["superblocks"]), len(v["journal"]) >= 3, e["performance_valid"], e["capacity_valid"])')",
         0, "4 True 300 312");
  expect("mostfs inspect /dev/null", 1, "/dev/null");
}

TEST_F(Programs, InspectShowsFeaturesAndPackedCopies) {
  write_images();
  expect("mostfs inspect slow", 0, "Packed copies\n       extent     subpages        dirty");
  expect(R"(mostfs inspect --json fast | python3 -c 'import json, sys; v = json.load(sys.stdin)
[p] = v["packed"]
print(*v["superblocks"][0]["features"], p["extent"], p["subpages"], p["dirty"], len(p["slots"]))')",
         0, "packed unwritten inode-flags uses last-scrub 3 14 2 1");
  write_images("CleanPackedRecordWithoutRuns");
  expect("mostfs inspect fast", 0, "Errors");
}

TEST_F(Programs, InspectShowsWhatIsLeftOfADamagedVolume) {
  write_images("JournalRecordBeforeTheLast");
  expect("mostfs inspect fast", 0, "is damaged");
  write_images("OneSuperblock");
  expect("mostfs inspect fast", 0, "not a mostfs device");
  expect("rm slow; mostfs inspect fast", 0, "changes");
}

}  // namespace
}  // namespace mostfs::testing
