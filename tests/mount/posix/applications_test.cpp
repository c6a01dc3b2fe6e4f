// Real programs on a volume with default options.
#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

using Applications = Mounted;
RUN_UNDER_EACH_WRITEBACK(Applications);

// Makes a tree with something of everything that archivers preserve.
constexpr const char* kMakeVariedTree = R"(
  cp -a /usr/include/linux/netfilter tree; cd tree
  head -c 5M /dev/urandom > large; ln large second-name; ln -s large link; mkfifo pipe
  mknod device c 1 3; echo end | dd of=sparse bs=1M seek=30; touch -d 1960-01-01 $'odd\n\xff name'
  setfattr -n user.note -v text large; setfacl -m u:1001:rw large
  mkdir shared; setfacl -m d:g:2000:rwx shared; chown 1001:2000 shared; chmod 3770 shared
)";

TEST_P(Applications, GitClonesCollectsGarbageAndFindsNothingWrong) {
  shell(R"(
    export GIT_CONFIG_GLOBAL=/dev/null
    commit() { git add -A; git -c user.name=Test -c user.email=test@example.org commit -qm "$1"; }
    cp -r /usr/include/linux origin; cd origin; git init -q; commit Start
    sed -i 's/struct/class/' [a-f]*.h; commit Change
    git clone -q --no-local . ../clone; git gc -q --prune=now
    cd ../clone; git checkout -q HEAD~; git gc -q)");
  volume().remount();
  EXPECT_EQ(shell(R"(git -C origin fsck --strict; git -C clone fsck --strict
                     git -C clone status --porcelain; diff -r -x .git clone /usr/include/linux)"),
            "");
}

TEST_P(Applications, TwoSqliteWritersInWalModeLoseNothing) {
  EXPECT_EQ(shell(R"(
    sqlite3 db 'pragma journal_mode=wal; create table rows(writer, data)'
    write() {
      { echo .timeout 60000; echo 'pragma wal_autocheckpoint=50;'
        for _ in {1..300}; do echo "insert into rows values($1, randomblob(5000));"; done
      } | sqlite3 -bail db >/dev/null
    }
    write 1 & write 2; wait $!)"),
            "wal\n");
  volume().remount();
  EXPECT_EQ(shell("sqlite3 db 'pragma integrity_check; select count(*) from rows group by writer'"),
            "ok\n300\n300\n");
}

TEST_P(Applications, TarGivesBackWhatItWasGiven) {
  const ScratchDirectory outside;
  run(script(outside.path(), kMakeVariedTree));
  const std::string tar = "tar --format=posix --acls --xattrs --sparse --warning=no-timestamp ";
  shell(tar + "-C " + outside.path() + " -c tree | " + tar + "-xp");
  volume().remount();
  shell(tar + "-c tree | " + tar + "-xp -C " + outside.make_directory("back"));
  EXPECT_EQ(run(script(outside.path(), "rsync -aHAXcni --delete tree/ back/tree/")), "");
}

using ApplicationsWhileDataMoves = UnderEachWriteback;
RUN_UNDER_EACH_WRITEBACK(ApplicationsWhileDataMoves);

TEST_P(ApplicationsWhileDataMoves, RsyncHasNothingToDoAfterAMigrationAndARemount) {
  const ScratchDirectory outside;
  run(script(outside.path(), kMakeVariedTree));
  const ModelledPair disks({32 * kMiB, "", 4096}, {128 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount(options());
  const std::string rsync = "rsync -aHAXS --delete " + outside.path("tree") + " . ";
  volume.shell(rsync);

  mirror_at_least(volume, 6 * kMiB);
  volume.remount();
  EXPECT_EQ(volume.shell(rsync + "--itemize-changes --checksum"), "");
  volume.expect_clean();
}

TEST_P(ApplicationsWhileDataMoves, DirectWritesOf512BytesAndOf8MiBToMirroredExtentsAreKept) {
  const ScratchDirectory outside;
  const ModelledPair disks({32 * kMiB, "", 4096}, {64 * kMiB, "", 4096});
  TestVolume volume(disks.paths());
  volume.mount(options());
  std::string expected = random_bytes(1, 8 * kMiB);
  write_file(volume.path("file"), expected);
  mirror_at_least(volume, expected.size());

  expected = random_bytes(2, 8 * kMiB);
  write_file(outside.path("new"), expected);
  const std::string dd = "dd of=file oflag=direct conv=notrunc if=";
  volume.shell(dd + outside.path("new") + " bs=8M");
  for (uint64_t sector = 3; sector < 16'000; sector += 4'001) {
    volume.shell(dd + "/dev/zero bs=512 count=11 seek=" + std::to_string(sector));
    expected.replace(sector * 512, 11 * 512UL, 11 * 512UL, '\0');
  }
  EXPECT_TRUE(volume.shell("dd if=file iflag=direct bs=8M") == expected);
  EXPECT_TRUE(volume.shell("dd if=file iflag=direct bs=512 count=16") == expected.substr(0, 8192));
  volume.remount();
  EXPECT_TRUE(read_file(volume.path("file")) == expected);
  volume.expect_clean();
}

}  // namespace
}  // namespace mostfs::testing
