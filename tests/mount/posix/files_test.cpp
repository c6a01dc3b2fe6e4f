// The system calls on files and names, through the kernel and its caches.
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/xattr.h>

#include <cstring>
#include <span>
#include <thread>

#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;
using Files = Mounted;
RUN_UNDER_EACH_WRITEBACK(Files);

// Longer than a tick of the clock that stamps files.
void let_time_pass() {
  std::this_thread::sleep_for(25ms);
}

TEST_P(Files, NamesMayHoldAnyBytesButNoMoreThan255) {
  std::string name;
  for (int byte = 1; byte < 256; ++byte) name += static_cast<char>(byte == '/' ? 0xff : byte);
  write_file(path(name), "text");
  EXPECT_EQ(errno_of(::mkdir(path(name + "x").c_str(), 0755)), ENAMETOOLONG);
  volume().remount();
  EXPECT_EQ(shell("printf %s $'\\1'*"), name);
  EXPECT_EQ(read_file(path(name)), "text");
}

TEST_P(Files, TimesLastToTheNanosecondFromBefore1970ToAfter2038) {
  shell("touch -ad '1901-01-01 UTC' file; touch -md '2500-01-01 0:0:0.123456789 UTC' file");
  const std::string birth = shell("stat -c %.9W file");
  volume().remount();
  EXPECT_EQ(shell("stat -c '%X %.9Y' file"), "-2177452800 16725225600.123456789\n");
  EXPECT_EQ(shell("stat -c %.9W file"), birth);
}

TEST_P(Files, RenameCanRefuseToReplaceExchangeAndLeaveAWhiteout) {
  shell("echo A > a; echo B > b");
  const auto rename = [&](const char* from, const char* to, unsigned flags) {
    return errno_of(::renameat2(AT_FDCWD, path(from).c_str(), AT_FDCWD, path(to).c_str(), flags));
  };
  EXPECT_EQ(rename("a", "b", RENAME_NOREPLACE), EEXIST);
  EXPECT_EQ(rename("a", "b", RENAME_EXCHANGE), 0);
  EXPECT_EQ(rename("a", "c", RENAME_WHITEOUT | RENAME_NOREPLACE), 0);
  volume().remount();
  EXPECT_EQ(shell("cat b c; stat -c '%F %t:%T' a"), "A\nB\ncharacter special file 0:0\n");
}

TEST_P(Files, ExtendedAttributesFollowTheirFlagsAndSurvive) {
  const std::string file = path("file");
  write_file(file, "");
  const auto set = [&](const char* name, int flags) {
    return errno_of(::setxattr(file.c_str(), name, "a\0b", 3, flags));
  };
  EXPECT_EQ(set("user.a", XATTR_REPLACE), ENODATA);
  EXPECT_EQ(set("user.a", XATTR_CREATE), 0);
  EXPECT_EQ(set("user.a", XATTR_CREATE), EEXIST);
  EXPECT_EQ(set("other.a", 0), EOPNOTSUPP);
  shell("setfattr -n trusted.b -v 1 file; setfattr -n user.c file; setfattr -x user.c file");
  volume().remount();
  std::array<char, 2> too_small{};
  EXPECT_EQ(errno_of(::getxattr(file.c_str(), "user.a", too_small.data(), 2)), ERANGE);
  EXPECT_EQ(shell("getfattr -dm- -e hex file"),
            "# file: file\ntrusted.b=0x31\nuser.a=0x610062\n\n");
}

TEST_P(Files, FallocateReservesPunchesAndZeroes) {
  std::string expected = random_bytes(1, kMiB);
  write_file(path("file"), expected);
  EXPECT_EQ(shell(R"(show() { stat -c '%s %b' file; }
                     fallocate --keep-size -o 1M -l 1M file; show
                     fallocate --punch-hole -o 1000 -l 20000 file; show
                     fallocate --zero-range -o 1040000 -l 10000 file; show
                     fallocate -l 3M file; show)"),
            "1048576 4096\n1048576 4064\n1050000 4064\n3145728 6144\n");
  expected.replace(1000, 20'000, 20'000, '\0').resize(1'040'000);
  expected.resize(3 * kMiB);
  volume().remount();
  EXPECT_TRUE(read_file(path("file")) == expected);
  EXPECT_EQ(errno_of(::fallocate(open("file", O_RDWR).get(), FALLOC_FL_COLLAPSE_RANGE, 0, 4096)),
            EOPNOTSUPP);
}

TEST_P(Files, SeekingFindsDataThatIsStillInTheKernelsCache) {
  constexpr off_t kFar = 100 * kKiB * kGiB;
  const UniqueFd file = open("sparse", O_RDWR | O_CREAT);
  write_at(file, 0, "near");
  write_at(file, kFar, "far");
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_HOLE), 4096);
  EXPECT_EQ(::lseek(file.get(), 4096, SEEK_DATA), kFar);
  EXPECT_EQ(errno_of(::lseek(file.get(), kFar + 3, SEEK_DATA)), ENXIO);

  write_at(file, kGiB, "middle");
  EXPECT_EQ(shell("cp --sparse=always sparse copy; stat -c %b copy; tail -c 3 copy; "
                  "dd if=copy bs=6 count=1 iflag=skip_bytes skip=1G"),
            "24\nfarmiddle");
}

TEST_P(Files, CopyFileRangeCopiesWhatWasJustWritten) {
  const std::string content = random_bytes(2, 3 * kMiB);
  const UniqueFd from = open("from", O_RDWR | O_CREAT);
  write_at(from, 0, content);
  const UniqueFd to = open("to", O_RDWR | O_CREAT);
  for (off_t offset = 77; offset < std::ssize(content);) {
    ASSERT_GT(::copy_file_range(from.get(), &offset, to.get(), nullptr, kGiB, 0), 0);
  }
  EXPECT_TRUE(read_file(path("to")) == content.substr(77));
}

TEST_P(Files, AnUnnamedFileCanBeLinkedOrLeftToVanish) {
  {
    const UniqueFd kept(::open(volume().root().c_str(), O_TMPFILE | O_RDWR, 0600));
    if (!kept.valid() && errno == EOPNOTSUPP) GTEST_SKIP() << "FUSE has O_TMPFILE from Linux 6.1";
    write_at(kept, 0, "kept");
    write_at(open(".", O_TMPFILE | O_RDWR), 0, "lost");
    EXPECT_EQ(shell("ls -A"), "");
    checked(::linkat(kept.get(), "", AT_FDCWD, path("named").c_str(), AT_EMPTY_PATH), "linkat");
  }
  volume().remount();
  EXPECT_EQ(shell("cat named; df --output=iused . | tail -1 | tr -d ' '"), "kept2\n");
}

TEST_P(Files, LocksExcludeEachOtherUntilTheirFileIsClosed) {
  UniqueFd first = open("file", O_RDWR | O_CREAT);
  const UniqueFd second = open("file", O_RDWR);
  const auto lock_byte = [](const UniqueFd& file, off_t offset) {
    const struct flock range{F_WRLCK, SEEK_SET, offset, 1};
    return errno_of(::fcntl(file.get(), F_OFD_SETLK, &range));
  };
  EXPECT_EQ(lock_byte(first, 0), 0);
  EXPECT_EQ(::flock(first.get(), LOCK_EX), 0);
  EXPECT_EQ(lock_byte(second, 0), EAGAIN);
  EXPECT_EQ(lock_byte(second, 1), 0);
  EXPECT_EQ(errno_of(::flock(second.get(), LOCK_SH | LOCK_NB)), EAGAIN);
  first = UniqueFd();
  EXPECT_EQ(lock_byte(second, 0), 0);
  EXPECT_EQ(::flock(second.get(), LOCK_SH | LOCK_NB), 0);
}

TEST_P(Files, AHandleFindsItsFileAfterARemountAndIsStaleOnceThatIsDeleted) {
  shell("mkdir -p a/b; echo kept > a/b/kept; touch deleted");
  const auto handle_of = [&](const char* name) {
    std::vector<int> memory(sizeof(file_handle) + MAX_HANDLE_SZ);
    auto* const handle = reinterpret_cast<file_handle*>(memory.data());
    handle->handle_bytes = MAX_HANDLE_SZ;
    int mount_id = 0;
    checked(::name_to_handle_at(AT_FDCWD, path(name).c_str(), handle, &mount_id, 0), name);
    return memory;
  };
  const std::array handles = {handle_of("a/b/kept"), handle_of("a/b"), handle_of("deleted")};
  shell("rm deleted; touch another; mv a moved");
  volume().remount();

  const UniqueFd root = open(".", O_RDONLY);
  const auto reopen = [&](std::vector<int> handle) {
    return ::open_by_handle_at(root.get(), reinterpret_cast<file_handle*>(handle.data()), O_RDONLY);
  };
  const UniqueFd file(reopen(handles[0]));
  const UniqueFd directory(reopen(handles[1]));
  EXPECT_EQ(read_file("/proc/self/fd/" + std::to_string(file.get())), "kept\n");
  EXPECT_EQ(shell("readlink /proc/$PPID/fd/" + std::to_string(directory.get())), path("moved/b\n"));
  EXPECT_EQ(errno_of(reopen(handles[2])), ESTALE);
}

TEST_P(Files, ASharedMappingAgreesWithReadAndWrite) {
  {
    const UniqueFd file = open("file", O_RDWR | O_CREAT);
    write_at(file, 0, "........");
    void* const memory = ::mmap(nullptr, 8, PROT_READ | PROT_WRITE, MAP_SHARED, file.get(), 0);
    ASSERT_NE(memory, MAP_FAILED);
    const std::span mapped(static_cast<char*>(memory), 8);
    mapped[0] = 'm';
    write_at(file, 7, "w");
    EXPECT_EQ(read_file(path("file")), "m......w");
    mapped[6] = mapped[7];
    ::munmap(memory, 8);
  }
  volume().remount();
  EXPECT_EQ(read_file(path("file")), "m.....ww");
}

TEST_P(Files, AReadFromTheKernelsCacheUpdatesTheAccessTimeAsTheMountSays) {
  const auto count_updates_with = [&](const std::string& mode) {
    volume().unmount();
    volume().mount(options(mode));
    write_file(path("file"), "text");
    int updates = 0;
    for (int read = 0; read < 2; ++read) {
      const std::string before = shell("stat -c %x file");
      let_time_pass();
      updates += shell("cat file >/dev/null; stat -c %x file") == before ? 0 : 1;
    }
    return updates;
  };
  EXPECT_EQ(count_updates_with("noatime"), 0);
  EXPECT_EQ(count_updates_with("relatime"), 1);
  EXPECT_EQ(count_updates_with("strictatime"), 2);
}

TEST_P(Files, ADirectWriteUpdatesTheModificationTime) {
  const auto overwrite = [&](const std::string& size) {
    shell("fallocate -l " + size +
          " file; touch -d @1 file; "
          "dd if=/dev/zero of=file bs=4k count=1 oflag=direct conv=notrunc");
  };
  overwrite("4k");
  EXPECT_GT(status_of("file").st_mtime, 1);

  // The rename makes the kernel send the time that it knows.
  {
    const UniqueFd keeps_it_cached = open("file", O_RDONLY);
    overwrite("2M");
    shell("mv file moved; sync moved; mv moved file");
  }
  volume().unmount();
  volume().mount(options("parallel_direct=off"));
  EXPECT_GT(status_of("file").st_mtime, 1);

  overwrite("2M");
  EXPECT_GT(status_of("file").st_mtime, 1);
}

TEST_P(Files, AReadThatRacedWithDirectWritesLeavesNothingStaleForTheNextOpen) {
  shell(R"(head -c 8M /dev/urandom >file; sync file
           for round in {1..5}; do
             fio --name=w --filename=file --rw=randwrite --bs=64k --direct=1 --ioengine=libaio \
               --iodepth=32 --refill_buffers --randrepeat=0 --invalidate=0 --minimal \
               --name=r --filename=file --rw=randread --bs=4k --loops=3 --invalidate=0
             dd if=file bs=1M iflag=direct status=none | cmp - file
           done)");
}

TEST_P(Files, TheTimeOfParallelDirectWritesShowsOnceTheFileIsClosed) {
  if (!has_linux("6.18")) GTEST_SKIP() << "needs Linux 6.18";
  shell(
      "fallocate -l 2M file; touch -d @1 file; "
      "dd if=/dev/zero of=file bs=4k count=1 oflag=direct conv=notrunc");
  wait_until("the time is new", [&] { return status_of("file").st_mtime > 1; });
}

TEST_P(Files, AReadOnlyMountWritesNothingEvenAfterACrash) {
  shell("mkdir directory; echo text > directory/file; sync directory/file");
  volume().kill();
  const Command checksums = {"cksum", volume().devices().performance, volume().devices().capacity};
  const std::string before = run(checksums);
  volume().mount(options("ro,strictatime"));
  EXPECT_EQ(shell("cat */*"), "text\n");
  EXPECT_EQ(errno_of(::unlink(path("directory/file").c_str())), EROFS);
  volume().unmount();
  EXPECT_EQ(run(checksums), before);
}

}  // namespace
}  // namespace mostfs::testing
