// The kernel's cache holds writes that the daemon has not seen. No program may be misled by that.
#include <linux/aio_abi.h>
#include <sys/mman.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <future>
#include <latch>
#include <sstream>
#include <thread>

#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

using namespace std::chrono_literals;

class Cache : public Mounted {
 protected:
  // The data is not synced, and the handle stays open.
  UniqueFd create_with(std::string_view name, std::string_view data) {
    UniqueFd file = open(name, O_RDWR | O_CREAT);
    write_at(file, 0, data);
    return file;
  }

  // What has reached the daemon survives, and what is only in the kernel's cache does not.
  void commit_and_crash() {
    checked(::fsync(open(".", O_RDONLY).get()), "fsync");
    volume().kill();
    volume().mount(options());
  }

  int rename(const char* from, const char* to, unsigned flags = 0) {
    return errno_of(::renameat2(AT_FDCWD, path(from).c_str(), AT_FDCWD, path(to).c_str(), flags));
  }

  uint64_t bytes_used_by(std::string_view name) { return status_of(name).st_blocks * 512; }
};
RUN_UNDER_EACH_WRITEBACK(Cache);

// Page-aligned memory for direct reads, or a file's pages.
class Mapping {
 public:
  explicit Mapping(size_t bytes, int file = -1)
      : bytes_(bytes),
        memory_(::mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                       file < 0 ? MAP_PRIVATE | MAP_ANONYMOUS : MAP_SHARED, file, 0)) {
    checked(memory_ == MAP_FAILED ? -1 : 0, "mmap");
  }
  Mapping(const Mapping&) = delete;
  ~Mapping() { ::munmap(memory_, bytes_); }

  char* data() const { return static_cast<char*>(memory_); }

 private:
  size_t bytes_;
  void* memory_;
};

std::string read_directly(const UniqueFd& file, off_t offset, size_t bytes) {
  const Mapping memory(bytes);
  const int count = static_cast<int>(::pread(file.get(), memory.data(), bytes, offset));
  return {memory.data(), static_cast<size_t>(checked(count, "pread"))};
}

// Starting a program closes its copies of our handles, which makes the kernel write their data. So
// the writer is a child of the script, and waits with its file open until the script ends.
constexpr const char* kHoldOpen = R"sh(
  hold() {
    coproc python3 -c "
import mmap, os, sys
data = b'x' * 1000000
file = os.open('$1', os.O_RDWR | os.O_CREAT)
$2
print(flush=True)
sys.stdin.read()"
    read -u ${COPROC[0]}
  }
  trap 'kill $COPROC_PID; wait' EXIT
)sh";

// Without the writeback cache, tar warns that the mapped file changed: its time shows the stores
// only once they are written back.
TEST_P(Cache, TarFindsTheDataOfAFileThatItsWriterHasOpen) {
  for (const char* const setup :
       {"hold file 'os.write(file, data)'",
        "truncate -s 1000000 file; stat file >/dev/null; hold file 'os.write(file, data)'",
        "echo old >file; hold file 'os.ftruncate(file, 0); os.write(file, data)'",
        "hold file 'os.ftruncate(file, len(data)); m = mmap.mmap(file, 0); m.write(data)'",
        "hold old 'os.write(file, data)'; mv old file; ls -l >/dev/null"}) {
    EXPECT_EQ(shell(std::string(kHoldOpen) + setup + R"(
                    (tar --sparse -c file || [ $? = 1 ]) | tar -xO | tr -cd x | wc -c; rm file)"),
              "1000000\n")
        << setup;
  }
}

TEST_P(Cache, AFileWithoutDataHasNoBlocksOnceItIsClosed) {
  shell(": >empty; : <>mappable; truncate -s 1G sparse");
  checked(::ftruncate(open("sparse", O_RDWR).get(), kMiB), "ftruncate");
  for (const char* const name : {"empty", "mappable", "sparse"}) {
    wait_until("it has no blocks", [&] { return bytes_used_by(name) == 0; });
  }
  EXPECT_EQ(shell("du -s ."), "0\t.\n");
}

TEST_P(Cache, AnOpenFileThatReplacesAnotherBringsItsData) {
  shell("echo old >file; sync file");
  const std::string text = random_bytes(1, 100'000);
  const UniqueFd file = create_with("new", text);
  ASSERT_EQ(rename("new", "file"), 0);
  commit_and_crash();
  EXPECT_TRUE(read_file(path("file")) == text);
}

TEST_P(Cache, AMappedFileThatReplacesAnotherBringsItsData) {
  shell("echo old >file; sync file; truncate -s 3 new");
  const Mapping mapped(3, open("new", O_RDWR).get());
  std::ranges::copy(std::string_view("new"), mapped.data());
  ASSERT_EQ(rename("new", "file"), 0);
  commit_and_crash();
  EXPECT_EQ(read_file(path("file")), "new");
}

TEST_P(Cache, OpenFilesThatAreExchangedOrLinkedBringTheirData) {
  const std::array files = {create_with("a", "A"), create_with("b", "B"), create_with("c", "C")};
  ASSERT_EQ(rename("a", "b", RENAME_EXCHANGE), 0);
  checked(::link(path("c").c_str(), path("linked").c_str()), "link");
  commit_and_crash();
  EXPECT_EQ(shell("cat a b linked"), "BAC");
}

TEST_P(Cache, AFileWhoseDataDoesNotFitReplacesNoOther) {
  shell("echo old >file");
  const UniqueFd file = open("new", O_WRONLY | O_CREAT);
  fill_volume();
  const int written = errno_of(::write(file.get(), "new", 3));
  EXPECT_EQ(has_writeback() ? rename("new", "file") : written, ENOSPC);
  EXPECT_EQ(read_file(path("file")), "old\n");
}

TEST_P(Cache, TruncatingFreesReservedSpaceUnlessTheFileGrows) {
  const std::string text = random_bytes(1, 1'000'000);
  const auto bytes_used_after_truncating_to = [&](off_t size) {
    const std::string name = std::to_string(size);
    const UniqueFd file = open(name, O_WRONLY | O_CREAT);
    checked(::fallocate(file.get(), FALLOC_FL_KEEP_SIZE, 0, 20 * kMiB), "fallocate");
    write_at(file, 0, text);
    checked(::ftruncate(file.get(), size), "ftruncate");
    checked(::fsync(file.get()), "fsync");
    EXPECT_TRUE(shell("head -c 4096 " + name) == text.substr(0, 4096));
    return bytes_used_by(name);
  };
  EXPECT_EQ(bytes_used_after_truncating_to(1'000'000), round_up(1'000'000, kBlockBytes));
  EXPECT_EQ(bytes_used_after_truncating_to(8192), 8192U);
  EXPECT_EQ(bytes_used_after_truncating_to(1'000'001), 20 * kMiB);
  EXPECT_EQ(bytes_used_after_truncating_to(2 * kMiB), 20 * kMiB);
}

// A large file is opened for direct I/O in another way than a small one.
TEST_P(Cache, ADirectReadEndsWhereTheFileDoes) {
  for (const size_t size : {kMiB, 64 * kKiB}) {
    write_file(path("file"), std::string(size, 'x'));
    const UniqueFd writer = open("file", O_WRONLY);
    const UniqueFd reader = open("file", O_RDONLY | O_DIRECT);
    write_at(writer, 4 * kMiB, "far");
    EXPECT_TRUE(read_directly(reader, 2 * kMiB, 4096) == std::string(4096, '\0')) << size;
    write_at(writer, 8 * kMiB, "end");
    EXPECT_TRUE(read_directly(reader, 4 * kMiB, 4096) == "far" + std::string(4093, '\0')) << size;
    EXPECT_EQ(read_directly(reader, 8 * kMiB, 4096), "end");
    EXPECT_EQ(read_directly(reader, 9 * kMiB, 4096), "");
  }
}

// They take all the places that the kernel has for requests in the background, and the write that
// they wait for needs one too.
TEST_P(Cache, ThousandsOfDirectReadsPastTheKnownEndAreAllAnswered) {
  constexpr int kReads = 10'000;
  const UniqueFd writer = create_with("file", "");
  const UniqueFd reader = open("file", O_RDONLY | O_DIRECT);
  write_at(writer, kMiB, "far");
  const Mapping memory(4096);
  iocb read{};
  read.aio_lio_opcode = IOCB_CMD_PREAD;
  read.aio_fildes = reader.get();
  read.aio_buf = reinterpret_cast<uintptr_t>(memory.data());
  read.aio_nbytes = 4096;
  std::vector<iocb*> reads(kReads, &read);
  aio_context_t context = 0;
  ASSERT_EQ(::syscall(SYS_io_setup, kReads, &context), 0);

  volume().daemon().signal(SIGSTOP);
  const std::jthread resumer([&] {
    std::this_thread::sleep_for(200ms);
    volume().daemon().signal(SIGCONT);
  });
  ASSERT_EQ(::syscall(SYS_io_submit, context, kReads, reads.data()), kReads);
  std::vector<io_event> ends(kReads);
  EXPECT_EQ(::syscall(SYS_io_getevents, context, kReads, kReads, ends.data(), nullptr), kReads);
  ::syscall(SYS_io_destroy, context);
  const auto whole = std::ranges::count(ends, 4096, &io_event::res);
  EXPECT_GT(whole, kReads / 2);
  EXPECT_EQ(whole + std::ranges::count(ends, -EAGAIN, &io_event::res), kReads);
}

TEST_P(Cache, AMappingOfADirectHandleCanBeReadWhileTheFileIsExtended) {
  const UniqueFd writer = create_with("file", "");
  write_at(writer, kMiB, "far");
  const Mapping mapped(kMiB + 3, open("file", O_RDWR | O_DIRECT).get());
  EXPECT_EQ(mapped.data()[kMiB / 2], '\0');
  EXPECT_EQ(mapped.data()[kMiB], 'f');
}

// A stamp on a file in a tmpfs, after a look at it, moves the kernel's clock for all file systems.
TEST_P(Cache, TimesNeverRunBackwards) {
  const UniqueFd elsewhere(checked(::memfd_create("stamped", MFD_CLOEXEC), "memfd_create"));
  const UniqueFd file = open("file", O_WRONLY | O_CREAT);
  std::pair<time_t, long> latest;
  const auto is_latest = [&](const std::string& name) {
    const timespec time = status_of(name).st_mtim;
    const std::pair stamp(time.tv_sec, time.tv_nsec);
    return std::exchange(latest, stamp) <= stamp;
  };
  for (int round = 0; round < 200; ++round) {
    struct stat looked_at{};
    checked(::fstat(elsewhere.get(), &looked_at), "fstat");
    write_at(elsewhere, 0, "x");
    write_at(file, 0, "x");
    ASSERT_TRUE(is_latest("file")) << round;
    checked(::mkdir(path(std::to_string(round)).c_str(), 0755), "mkdir");
    ASSERT_TRUE(is_latest(std::to_string(round))) << round;
  }
}

TEST_P(Cache, AStoreToAMappingUpdatesTheModificationTime) {
  shell("echo text >file; touch -d @1 file");
  Mapping(1, open("file", O_RDWR).get()).data()[0] = 'n';
  volume().remount();
  EXPECT_GT(status_of("file").st_mtime, 1);
}

TEST_P(Cache, OnAFullVolumeEveryWayOfOpeningGetsTheErrorFromWrite) {
  shell("echo old >file; : >empty");
  fill_volume();
  EXPECT_EQ(shell(R"(printf x >new 2>/dev/null && mv new file
                     echo x >>empty 2>/dev/null || cat file)"),
            "old\n");
  int count = 0;
  for (const int flags : {O_WRONLY, O_WRONLY | O_APPEND, O_RDWR, O_RDWR | O_APPEND | O_TRUNC}) {
    if ((flags & O_ACCMODE) == O_RDWR && has_writeback() && !has_linux("6.6")) continue;
    for (const std::string& name : {std::string("empty"), std::to_string(++count)}) {
      EXPECT_EQ(errno_of(::write(open(name, flags | O_CREAT).get(), "x", 1)), ENOSPC) << flags;
      EXPECT_EQ(status_of(name).st_size, 0);
    }
  }
}

// The shell's printf does not look at the result of close(2), and cp and tar do.
TEST_P(Cache, AsTheVolumeFillsEverySmallFileIsWholeOrHasBeenReported) {
  shell("head -c 100000 /dev/urandom | base64 -w0 >model; tar -cf model.tar model; sync model");
  shell("fallocate -l $(($(stat -fc '%a * %S' .) - 36000000)) rest");
  const std::string kept = shell(R"sh(
    text=$(<model)
    fill() { for i in $(seq 100); do if $1 $1$i 2>/dev/null; then echo $1$i; fi; done; }
    by_cp() { cp model $1; }
    by_tar() { tar -xf model.tar --transform s/model/$1/; }
    by_printf() { printf %s "$text" >$1; }
    fill by_cp & fill by_tar & fill by_printf & wait)sh");
  const auto count = std::ranges::count(kept, '\n');
  EXPECT_GT(count, 200);
  EXPECT_LT(count, 300);
  volume().remount();
  const std::string model = read_file(path("model"));
  std::istringstream names(kept);
  for (std::string name; names >> name;) EXPECT_TRUE(read_file(path(name)) == model) << name;
}

TEST_P(Cache, OnAFullVolumeHandlesAndMappingsOfAFileAgree) {
  shell("printf ...... >file; touch -d @1 file");
  const UniqueFd earlier = open("file", O_WRONLY);
  fill_volume();
  const UniqueFd later = open("file", O_RDWR);
  const Mapping mapped(6, later.get());
  write_at(earlier, 0, "ee");
  write_at(later, 1, "ll");
  mapped.data()[3] = 'm';
  write_at(open("file", O_WRONLY), 4, "w");
  write_at(open("file", O_WRONLY | O_APPEND), 0, "a");
  EXPECT_EQ(std::string_view(mapped.data(), 6), "ellmw.");
  EXPECT_EQ(read_directly(later, 0, 4096), "ellmw.a");
  EXPECT_EQ(read_file(path("file")), "ellmw.a");
}

TEST_P(Cache, OnAFullVolumeAWriteStillUpdatesTheModificationTime) {
  shell("echo text >file; touch -d @1 file");
  fill_volume();
  shell("echo more >>file");
  if (!has_linux("6.18")) volume().remount();
  wait_until("the time is new", [&] { return status_of("file").st_mtime > 1; });
  EXPECT_EQ(shell("cat file"), "text\nmore\n");
}

TEST_P(Cache, EveryWriteThatSucceedsAroundSigtermIsKeptAndLaterOnesFail) {
  UniqueFd file = open("log", O_WRONLY | O_CREAT | O_APPEND);
  Process& daemon = volume().daemon();
  daemon.signal(SIGTERM);
  off_t written = 0;
  for (struct stat status{}; daemon.running(); std::this_thread::sleep_for(1ms)) {
    written += std::max<ssize_t>(::write(file.get(), "x", 1), 0);
    ::fstat(file.get(), &status);  // Fresh attributes must not let writes in again.
  }
  EXPECT_EQ(errno_of(::write(file.get(), "x", 1)), ENOTCONN);
  EXPECT_EQ(daemon.wait().exit_code, 0);
  file = UniqueFd();
  volume().mount(options());
  EXPECT_GE(status_of("log").st_size, written);
}

// This leaves out the workers of io_uring, which are the kernel's and have no stack in the daemon.
size_t threads_of(const Process& daemon) {
  size_t count = 0;
  const std::string tasks = "/proc/" + std::to_string(daemon.id()) + "/task";
  for (const auto& task : std::filesystem::directory_iterator(tasks)) {
    std::string name;
    if (std::ifstream(task.path() / "comm") >> name && !name.starts_with("iou-")) ++count;
  }
  return count;
}

using CacheOnSlowDisks = MountTest;

TEST_F(CacheOnSlowDisks, SeekingFromFourHundredThreadsTakesEightInTheDaemon) {
  constexpr int kCallers = 400;
  const ModelledPair disks({64 * kMiB}, {64 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount();
  for (const Tier tier : kTiers) disks.set(tier, "delay_us=10000");
  const size_t idle_threads = threads_of(volume.daemon());

  std::latch all_dirty(kCallers);
  const auto write_and_seek = [&](const UniqueFd& file) {
    write_at(file, 0, "data");
    all_dirty.arrive_and_wait();
    return ::lseek(file.get(), 0, SEEK_DATA);
  };
  std::vector<std::future<off_t>> seeks;
  seeks.reserve(kCallers);
  for (int i = 0; i < kCallers; ++i) {
    seeks.push_back(std::async(std::launch::async, write_and_seek,
                               open_file(volume.path(std::to_string(i)), O_WRONLY | O_CREAT)));
  }
  size_t most_threads = 0;
  for (std::future<off_t>& seek : seeks) {
    while (seek.wait_for(1ms) != std::future_status::ready) {
      most_threads = std::max(most_threads, threads_of(volume.daemon()));
    }
    EXPECT_EQ(seek.get(), 0);
  }
  // A listing can show a thread that ends as well as the one that takes its place.
  EXPECT_LE(most_threads, idle_threads + 2 * 8UL);
}

TEST_F(CacheOnSlowDisks, ADaemonThatIsKilledWhileItTakesDirtyPagesEndsAndHangsNobody) {
  const ModelledPair disks({64 * kMiB}, {64 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount();
  write_file(volume.path("file"), "old");
  for (const Tier tier : kTiers) disks.set(tier, "delay_us=100000");
  const UniqueFd file = open_file(volume.path("new"), O_WRONLY | O_CREAT);
  write_at(file, 0, random_bytes(1, 4 * kMiB));
  const size_t idle_threads = threads_of(volume.daemon());
  std::future<int> renamed = std::async(std::launch::async, [&] {
    return errno_of(::rename(volume.path("new").c_str(), volume.path("file").c_str()));
  });
  wait_until("pages are being taken", [&] { return threads_of(volume.daemon()) > idle_threads; });
  std::this_thread::sleep_for(200ms);
  volume.daemon().signal(SIGKILL);
  const bool has_ended = volume.daemon().ended_within(kPatience / 3);
  EXPECT_TRUE(has_ended);
  if (!has_ended) ::umount2(volume.root().c_str(), MNT_FORCE);
  EXPECT_NE(renamed.get(), 0);
}

using CacheOnFailingDisks = MountTest;

TEST_F(CacheOnFailingDisks, WriteGetsTheErrorOnceTheVolumeHasTurnedReadOnly) {
  const ModelledPair disks({64 * kMiB}, {64 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount();
  write_file(volume.path("file"), "text");
  for (const Tier tier : kTiers) disks.set(tier, "fail=write");
  ASSERT_NE(attempt(script(volume.root(), "mkdir directory; sync directory")).exit_code, 0);
  EXPECT_EQ(errno_of(::write(open_file(volume.path("file"), O_WRONLY).get(), "x", 1)), EROFS);
  volume.kill();
}

using CacheOnBlockDevices = MountTest;

// On images, a thread would have asked for the host's free space, and left its stack for reuse.
TEST_F(CacheOnBlockDevices, ARequestFailsIfNoThreadCanBeStartedForIt) {
  if (!has_linux("6.16")) GTEST_SKIP() << "needs Linux 6.16";
  const ModelledPair disks({64 * kMiB}, {64 * kMiB});
  TestVolume volume(disks.paths());
  volume.mount();
  const pid_t daemon = volume.daemon().id();
  const UniqueFd file = open_file(volume.path("file"), O_RDWR | O_CREAT);
  write_at(file, 0, "data");
  uint64_t pages = 0;
  std::ifstream("/proc/" + std::to_string(daemon) + "/statm") >> pages;
  const rlimit no_room_for_a_stack{pages * ::sysconf(_SC_PAGESIZE) + kMiB, RLIM_INFINITY};
  rlimit usual{};
  checked(::prlimit(daemon, RLIMIT_AS, &no_room_for_a_stack, &usual), "prlimit");
  EXPECT_EQ(errno_of(::lseek(file.get(), 0, SEEK_DATA)), ENOMEM);
  checked(::prlimit(daemon, RLIMIT_AS, &usual, nullptr), "prlimit");
  EXPECT_EQ(::lseek(file.get(), 0, SEEK_DATA), 0);
}

}  // namespace
}  // namespace mostfs::testing
