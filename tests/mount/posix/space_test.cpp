// What df, du and a full volume look like to a program.
#include <sys/statvfs.h>
#include <sys/xattr.h>

#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

using Space = Mounted;
RUN_UNDER_EACH_WRITEBACK(Space);

struct statvfs figures_of(const TestVolume& volume) {
  struct statvfs figures{};
  checked(::statvfs(volume.root().c_str(), &figures), "statvfs");
  return figures;
}

uint64_t free_bytes_of(const TestVolume& volume) {
  return figures_of(volume).f_bavail * kBlockBytes;
}

TEST_P(Space, AWriterThatNeverSyncsIsStoppedByAFullVolume) {
  const std::string piece(64 * kKiB, 'x');
  UniqueFd file = open("endless", O_WRONLY | O_CREAT | O_APPEND);
  write_at(file, 0, piece);
  checked(::fsync(file.get()), "fsync");
  fill_volume();

  // An older kernel cannot be told to cache less.
  const uint64_t most_bytes = has_linux("6.2") ? 64 * kMiB : 64 * kGiB;
  for (uint64_t bytes = 0; ::write(file.get(), piece.data(), piece.size()) > 0;) {
    ASSERT_LT(bytes += piece.size(), most_bytes);
  }
  EXPECT_EQ(errno, ENOSPC);
  file = UniqueFd();

  if (has_linux("6.18")) {
    wait_until("the size is true",
               [&] { return status_of("endless").st_size == std::ssize(piece); });
  } else {
    attempt({"sync", path("endless")});  // The kernel keeps the error for the next fsync.
  }
  shell("echo overwritten | dd of=endless conv=notrunc,fsync; rm rest");
  write_file(path("next"), random_bytes(1, 8 * kMiB));
}

TEST_P(Space, AFileThatWasOpenedWithRoomGetsTheErrorFromFsyncOrCloseAtTheLatest) {
  UniqueFd synced = open("synced", O_WRONLY | O_CREAT);
  UniqueFd closed = open("closed", O_WRONLY | O_CREAT);
  const UniqueFd synchronous = open("synchronous", O_WRONLY | O_CREAT | O_SYNC);
  fill_volume();
  for (const UniqueFd* const file : {&synced, &closed}) {
    EXPECT_EQ(errno_of(::write(file->get(), "text", 4)), has_writeback() ? 0 : ENOSPC);
  }
  EXPECT_EQ(errno_of(::fsync(synced.get())), has_writeback() ? ENOSPC : 0);
  EXPECT_EQ(errno_of(::close(closed.release())), has_writeback() ? ENOSPC : 0);
  EXPECT_EQ(errno_of(::write(synchronous.get(), "text", 4)), ENOSPC);
}

TEST_P(Space, AllocatedSpaceTakesDataOnAFullVolume) {
  fill_volume();
  const std::string content = random_bytes(1, 20 * kMiB);
  write_at(open("rest", O_WRONLY), 12'345, content);
  volume().remount();
  EXPECT_TRUE(shell("dd if=rest bs=20M count=1 iflag=skip_bytes skip=12345") == content);
}

TEST_P(Space, DfAndDuAreTrueOfTwentyThousandTinyFiles) {
  constexpr uint64_t kFiles = 20'000;
  const struct statvfs before = figures_of(volume());
  for (uint64_t i = 0; i < kFiles; ++i) write_file(path(std::to_string(i)), "tiny");
  volume().remount();

  const struct statvfs after = figures_of(volume());
  EXPECT_EQ(after.f_files - after.f_ffree, kFiles + 1);
  EXPECT_EQ(std::stoull(shell("du -sB 4096 .")), kFiles);
  EXPECT_GE(before.f_bfree - after.f_bfree, kFiles);
  EXPECT_LE(before.f_bfree - after.f_bfree, kFiles * 9 / 8);
}

using AgedSpace = MountTest;

TEST_F(AgedSpace, TakesPinsAndMetadataWithoutAnyRest) {
  constexpr uint64_t kFileBytes = 128 * kKiB;
  const ImagePair images(32 * kMiB, 64 * kMiB);
  TestVolume volume(images.paths());
  volume.mount("migrate_rate=0");
  uint64_t files = 0;
  for (; free_bytes_of(volume) >= kFileBytes; ++files) {
    write_file(volume.path(std::to_string(files)), random_bytes(files, kFileBytes));
  }
  volume.shell("rm *[1-9]");
  const std::string times = volume.shell("stat -c '%n %y %z' *0");

  write_file(volume.path("pinned"), random_bytes(files, 8 * kMiB));
  volume.shell(program("mostfs") + " pin performance pinned");
  EXPECT_EQ(volume.where("pinned").count("performance_bytes"), 8 * kMiB);

  // These 12 MiB of attributes are more than the whole reserve for metadata.
  const std::string value(60 * kKiB, 'x');
  for (int i = 0; i < 200; ++i) {
    const std::string path = volume.path("attributed" + std::to_string(i) + "x");
    write_file(path, "");
    checked(::setxattr(path.c_str(), "user.a", value.data(), value.size(), 0), "setxattr");
  }
  EXPECT_GT(volume.status().count("compacted_bytes"), 0U);

  volume.remount();
  EXPECT_EQ(volume.shell("stat -c '%n %y %z' *0"), times);
  for (uint64_t i = 0; i < files; i += 10) {
    EXPECT_TRUE(read_file(volume.path(std::to_string(i))) == random_bytes(i, kFileBytes)) << i;
  }
  volume.expect_clean();
}

using SpaceWithMirrors = UnderEachWriteback;
RUN_UNDER_EACH_WRITEBACK(SpaceWithMirrors);

TEST_P(SpaceWithMirrors, TheyGiveWayAndAFullVolumeMountsAndEmptiesAfterAKill) {
  const ModelledPair disks({32 * kMiB}, {64 * kMiB, "", 4096});
  TestVolume volume(disks.paths());
  volume.mount(options());
  const uint64_t empty_bytes = free_bytes_of(volume);
  const std::string hot = random_bytes(1, 8 * kMiB);
  write_file(volume.path("hot"), hot);
  mirror_at_least(volume, hot.size());
  EXPECT_EQ(free_bytes_of(volume), empty_bytes - hot.size());

  const Outcome filled =
      attempt(script(volume.root(), "dd if=/dev/zero of=fill bs=1M oflag=dsync"));
  EXPECT_NE(filled.errors.find("No space left"), std::string::npos) << filled.errors;
  EXPECT_LT(free_bytes_of(volume), kMiB);
  EXPECT_EQ(volume.status().count("mirrored_bytes"), 0U);

  volume.kill();
  volume.mount(options());
  EXPECT_TRUE(read_file(volume.path("hot")) == hot);
  volume.shell("rm fill hot");
  wait_until("all space is back", [&] { return free_bytes_of(volume) == empty_bytes; });
  volume.expect_clean();
}

}  // namespace
}  // namespace mostfs::testing
