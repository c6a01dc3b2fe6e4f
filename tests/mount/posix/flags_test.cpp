// chattr +i and +a. The kernel leaves it to the daemon to enforce them, and ext4 says what is
// right.
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include <cstdio>

#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

// Returns a line with the outcome of each way to change the file "f", or the directory "d" with its
// file "in". They have `flag`, and the other things in `root` have not.
std::string outcomes_of_changes(const std::string& root, const std::string& flag) {
  run(script(root,
             "mkdir d d/sub other; echo text | tee f d/in > plain; setfattr -n user.old f d\n"
             "chattr +" +
                 flag + " f d"));
  const UniqueFd at = open_file(root, O_RDONLY);
  std::string lines;
  const auto note = [&](const std::string& what, int64_t result) {
    lines += what + ": " + std::to_string(errno_of(result)) + "\n";
  };
  const auto note_open = [&](const std::string& name, int flags) {
    const UniqueFd file(::openat(at.get(), name.c_str(), flags, 0644));
    note("open " + name + " " + std::to_string(flags), file.get());
  };
  const auto note_rename = [&](const std::string& from, const std::string& to, unsigned flags) {
    note("rename " + from + " " + to + " " + std::to_string(flags),
         ::renameat2(at.get(), from.c_str(), at.get(), to.c_str(), flags));
  };

  for (const int flags : {O_RDONLY, O_WRONLY, O_RDWR, O_WRONLY | O_APPEND, O_RDWR | O_APPEND,
                          O_RDONLY | O_TRUNC, O_WRONLY | O_APPEND | O_TRUNC, O_WRONLY | O_DIRECT}) {
    note_open("f", flags);
  }
  note("truncate", ::truncate((root + "/f").c_str(), 1));
  note("extend", ::truncate((root + "/f").c_str(), 100));
  for (const char* const name : {"f", "d"}) {
    const std::string path = root + "/" + name;
    using Times = std::array<timespec, 2>;
    for (const Times& times : {Times{{{1, 0}, {1, 0}}}, Times{{{0, UTIME_OMIT}, {1, 0}}},
                               Times{{{0, UTIME_NOW}, {1, 0}}}, Times{{{1, 0}, {0, UTIME_NOW}}}}) {
      note("utimes", ::utimensat(at.get(), name, times.data(), 0));
    }
    note("touch", ::utimensat(at.get(), name, nullptr, 0));
    note("chmod", ::chmod(path.c_str(), 0700));
    note("chown", ::chown(path.c_str(), 1, -1));
    note("chgrp", ::chown(path.c_str(), -1, 1));
    note("setxattr", ::setxattr(path.c_str(), "user.new", "", 0, 0));
    note("set a pin", ::setxattr(path.c_str(), "user.mostfs.pin", "capacity", 8, 0));
    note("removexattr", ::removexattr(path.c_str(), "user.old"));
    lines +=
        "setfacl: " + std::to_string(attempt({"setfacl", "-m", "u:5:r", path}).exit_code) + "\n";
    note("remove", ::remove(path.c_str()));
    note_rename(name, "moved", 0);
    note_rename(name, "plain", RENAME_EXCHANGE);
    note_rename("plain", name, RENAME_EXCHANGE);
  }
  note("link", ::linkat(at.get(), "f", at.get(), "link", 0));
  note_rename("plain", "f", 0);
  note_rename("other", "d", 0);

  note_open("d/in", O_WRONLY);
  note_open("d/new", O_WRONLY | O_CREAT);
  note_open("d", O_WRONLY | O_TMPFILE);
  note("mkdir", ::mkdirat(at.get(), "d/directory", 0755));
  note("mkfifo", ::mkfifoat(at.get(), "d/pipe", 0644));
  note("symlink", ::symlinkat("in", at.get(), "d/symbolic"));
  note("link into", ::linkat(at.get(), "plain", at.get(), "d/link", 0));
  note("link out of", ::linkat(at.get(), "d/in", at.get(), "out", 0));
  note("unlink in", ::unlinkat(at.get(), "d/in", 0));
  note("rmdir in", ::unlinkat(at.get(), "d/sub", AT_REMOVEDIR));
  note_rename("d/in", "d/within", 0);
  note_rename("d/in", "away", 0);
  note_rename("d/in", "away", RENAME_WHITEOUT);
  note_rename("plain", "d/in", 0);
  note_rename("plain", "d/in", RENAME_EXCHANGE);
  note_rename("plain", "d/arrived", 0);
  return lines + run(script(root,
                            "cat f; stat -c '%n %a %u %g %h' f d; ls d; lsattr -R d | grep -c '^[^ "
                            "]*[ia].* ' || true"));
}

int set_flags(const UniqueFd& file, int flags) {
  return errno_of(::ioctl(file.get(), FS_IOC_SETFLAGS, &flags));
}

class Flags : public Mounted {
 protected:
  void expect_as_on_ext4(const std::string& flag) {
    const ScratchDirectory scratch;
    run(script(scratch.path(), R"(truncate -s 16M image; mkfs.ext4 -q -b 4096 image; mkdir root
                                  mount -o loop image root)"));
    EXPECT_EQ(outcomes_of_changes(volume().root(), flag),
              outcomes_of_changes(scratch.path("root"), flag));
  }

  // Stores to a shared mapping of the file's first byte, and returns the errno of msync.
  static int store_through_mapping(const UniqueFd& file) {
    void* const page = ::mmap(nullptr, 1, PROT_WRITE, MAP_SHARED, file.get(), 0);
    if (page == MAP_FAILED) return errno;
    *static_cast<char*>(page) = '#';
    const int error = errno_of(::msync(page, 1, MS_SYNC));
    ::munmap(page, 1);
    return error;
  }

  void expect_content(const std::string& content) {
    EXPECT_EQ(read_file(path("file")), content);
    volume().remount();
    EXPECT_EQ(read_file(path("file")), content);
  }
};
RUN_UNDER_EACH_WRITEBACK(Flags);

TEST_P(Flags, WhatIsImmutableRefusesWhatItDoesOnExt4) {
  expect_as_on_ext4("i");
}

TEST_P(Flags, WhatIsAppendOnlyRefusesWhatItDoesOnExt4) {
  expect_as_on_ext4("a");
}

TEST_P(Flags, TheySurviveARemountAndCanBeChangedOnAFullVolume) {
  shell("mkdir directory; echo text > file");
  fill_volume();
  shell("chattr +i file; chattr +ia directory");
  volume().remount();
  EXPECT_EQ(shell("lsattr -d file directory | tr -d -"), "i file\nia directory\n");
  EXPECT_EQ(errno_of(::unlink(path("file").c_str())), EPERM);
  EXPECT_EQ(shell("rm rest; " + program("mostfs") + R"( demote file > /dev/null; cat file
                  chattr -ia file directory; rm -r file directory)"),
            "text\n");
}

TEST_P(Flags, OnlyCapLinuxImmutableChangesThem) {
  EXPECT_EQ(shell(R"(
    touch plain sealed; chown 1001 plain sealed; chattr +i sealed
    for who in 'setpriv --reuid 1001' 'setpriv --bounding-set -linux_immutable' 'unshare -Ur'; do
      for change in '+i plain' '+a plain' '-i sealed'; do
        if $who chattr $change 2>/dev/null; then echo "allowed: $who $change"; fi
      done
    done
    setpriv --reuid 1001 --inh-caps +linux_immutable --ambient-caps +linux_immutable chattr +a plain
    lsattr plain sealed | tr -d -)"),
            "a plain\ni sealed\n");
}

TEST_P(Flags, BothPairsOfIoctlsAgreeAndRefuseOtherFlags) {
  const UniqueFd file = open("file", O_RDONLY | O_CREAT);
  fsxattr extended{.fsx_xflags = FS_XFLAG_APPEND};
  checked(::ioctl(file.get(), FS_IOC_FSSETXATTR, &extended), "ioctl");
  EXPECT_EQ(shell("lsattr file | tr -d -"), "a file\n");
  EXPECT_EQ(set_flags(file, FS_IMMUTABLE_FL), 0);
  EXPECT_EQ(set_flags(file, FS_NODUMP_FL), EOPNOTSUPP);
  extended = {.fsx_projid = 7};
  EXPECT_EQ(errno_of(::ioctl(file.get(), FS_IOC_FSSETXATTR, &extended)), EOPNOTSUPP);

  // The kernel would check nobody's rights for the number of a 32-bit program.
  int none = 0;
  if (sizeof(long) > sizeof(int)) {
    EXPECT_EQ(errno_of(::ioctl(file.get(), FS_IOC32_SETFLAGS, &none)), ENOTTY);
  }
  checked(::ioctl(file.get(), FS_IOC_FSGETXATTR, &extended), "ioctl");
  EXPECT_EQ(extended.fsx_xflags, FS_XFLAG_IMMUTABLE);
}

TEST_P(Flags, AnOpenFileKeepsWhatWasWrittenBeforeItBecameImmutableAndTakesNoMore) {
  {
    UniqueFd file = open("file", O_RDWR | O_CREAT);
    const UniqueFd direct = open("file", O_WRONLY | O_DIRECT);
    write_at(file, 0, "before");
    EXPECT_EQ(set_flags(file, FS_IMMUTABLE_FL), 0);
    for (const int descriptor : {file.get(), direct.get(), file.get()}) {
      EXPECT_EQ(errno_of(::pwrite(descriptor, "after", 5, 4)), EPERM);
      EXPECT_EQ(errno_of(::ftruncate(descriptor, 0)), EPERM);
      EXPECT_EQ(errno_of(::fallocate(descriptor, 0, 0, 100)), EPERM);
    }
    const std::array<timespec, 2> times = {{{0, UTIME_OMIT}, {1, 0}}};
    EXPECT_EQ(errno_of(::futimens(file.get(), times.data())), EPERM);
    EXPECT_EQ(errno_of(::fsync(file.get())), 0);
    EXPECT_NE(store_through_mapping(file), 0);
    EXPECT_EQ(read_file(path("file")), "before");
  }
  expect_content("before");
}

TEST_P(Flags, AnAppendOnlyFileCanBeOverwrittenThroughNoNewDescriptor) {
  shell("printf old > file; chattr +a file; printf ' more' >> file");
  {
    const UniqueFd file = open("file", O_RDWR | O_APPEND);
    write_at(file, 0, " and");
    EXPECT_EQ(errno_of(::ftruncate(file.get(), 1)), EPERM);
    EXPECT_EQ(errno_of(::fallocate(file.get(), FALLOC_FL_KEEP_SIZE, 0, 100)), 0);
    for (const int mode : {FALLOC_FL_PUNCH_HOLE, FALLOC_FL_ZERO_RANGE}) {
      EXPECT_EQ(errno_of(::fallocate(file.get(), mode | FALLOC_FL_KEEP_SIZE, 0, 2)), EPERM);
    }
    checked(::fcntl(file.get(), F_SETFL, 0), "fcntl");
    EXPECT_EQ(errno_of(::pwrite(file.get(), "new", 3, 0)), EPERM);
    EXPECT_NE(store_through_mapping(file), 0);
  }
  expect_content("old more and");
}

TEST_P(Flags, ALogThatIsOpenWhenItBecomesAppendOnlyLosesNoLine) {
  shell(R"(exec 3>> file; echo 1 >&3; chattr +a file; echo 2 >&3
           exec 4>> file; echo 3 >&4; echo 4 >&3; sync file; echo 5 >&4; echo 6 >&3
           exec 3>&-; echo 7 >&4)");
  expect_content("1\n2\n3\n4\n5\n6\n7\n");
}

TEST_P(Flags, LargeAppendsOfSeveralWritersAllArrive) {
  EXPECT_EQ(shell(R"(touch file; chattr +a file
    for flags in append append,direct append,dsync; do
      dd if=/dev/zero of=file bs=3M count=2 oflag=$flags conv=notrunc status=none &
    done
    wait -n; wait -n; wait -n; stat -c %s file)"),
            std::to_string(18 * kMiB) + "\n");
}

}  // namespace
}  // namespace mostfs::testing
