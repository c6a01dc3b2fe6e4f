// A volume stays usable when space runs out, and refuses a member that would give wrong bytes.
#include <fcntl.h>
#include <sys/mount.h>

#include "tests/mount/harness/mount_test.h"

namespace mostfs::testing {
namespace {

using RunningOut = MountTest;

TEST_F(RunningOut, AFullVolumeCanBePunchedToPiecesAndThenEmptied) {
  const ImagePair images(256 * kMiB, kGiB);
  TestVolume volume(images.paths());
  volume.mount();
  const uint64_t bytes = volume.status().count("free_bytes");
  UniqueFd file = open_file(volume.path("full"), O_RDWR | O_CREAT);
  checked(::fallocate(file.get(), 0, 0, static_cast<off_t>(bytes)), "fallocate");

  int error = 0;
  for (uint64_t offset = kBlockBytes; offset < bytes && error == 0; offset += 2 * kBlockBytes) {
    const int mode = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    if (::fallocate(file.get(), mode, static_cast<off_t>(offset), kBlockBytes) != 0) error = errno;
  }
  EXPECT_EQ(error, 0) << "compaction turns the holes into room for metadata";
  file = UniqueFd();

  volume.remount();
  volume.shell("rm full");
  wait_until("all space is back", [&] { return volume.status().count("free_bytes") == bytes; });
  volume.shell("echo text >new; sync new");
  volume.expect_clean();
}

TEST_F(RunningOut, WhenTheHostIsFullDataIsRefusedAndDeletingAndTrimmingWork) {
  const ScratchDirectory scratch;
  const std::string host = scratch.make_directory("host");
  checked(::mount("host", host.c_str(), "tmpfs", 0, "size=96m"), "mount");
  TestVolume volume({host + "/fast", host + "/slow"}, {"--size", "128M,512M"});
  volume.mount();
  volume.shell("head -c 30M /dev/urandom >old; mkdir d; touch d/{1..2000}; sync old");
  EXPECT_NE(attempt(script(host, "cat /dev/zero >hog")).exit_code, 0);

  const Outcome late = attempt(script(volume.root(), "dd if=/dev/zero of=new bs=1M oflag=dsync"));
  EXPECT_NE(late.errors.find("No space left"), std::string::npos) << late.errors;
  volume.remount();
  const Outcome small = attempt(script(volume.root(), "dd if=/dev/zero of=small bs=4k count=500"));
  EXPECT_NE(small.errors.find("error writing"), std::string::npos) << small.errors;
  const uint64_t free_bytes = volume.status().count("free_bytes");
  volume.shell("for f in d/1??; do rm $f; sync d; done; rm -r d old");
  wait_until("it is freed",
             [&] { return volume.status().count("free_bytes") >= free_bytes + 29 * kMiB; });
  volume.shell("fstrim .; head -c 20M /dev/urandom >new; sync new");
  volume.expect_clean();
}

TEST_F(RunningOut, AHostThatCannotSetRoomAsideIsStillUsed) {
  const ModelledPair disks({64 * kMiB}, {64 * kMiB});
  TestVolume volume(disks.images());
  volume.mount();
  write_file(volume.path("file"), "text");
  volume.remount();
  EXPECT_EQ(read_file(volume.path("file")), "text");
  volume.expect_clean();
}

using OldMember = MountTest;

TEST_F(OldMember, ACopyFromWhileTheVolumeWasMountedIsRefusedByName) {
  const ImagePair images(64 * kMiB, 256 * kMiB);
  const ScratchDirectory scratch;
  TestVolume volume(images.paths());
  volume.mount();
  run({"cp", images.paths().capacity, scratch.path("copy")});
  write_file(volume.path("file"), random_bytes(1, 20 * kMiB));
  run({program("mostfs"), "demote", volume.path("file")});
  volume.unmount();

  run({"cp", scratch.path("copy"), images.paths().capacity});
  const Outcome mounted = attempt({program("mount.mostfs"), images.paths().performance,
                                   volume.root(), "-o", "device=" + images.paths().capacity});
  EXPECT_EQ(mounted.exit_code, 32);
  EXPECT_NE(mounted.errors.find(images.paths().capacity + " is an old copy"), std::string::npos)
      << mounted.errors;
}

}  // namespace
}  // namespace mostfs::testing
