// The daemon's bounds on memory and threads, and that the devices do not wait for each other.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/statfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/xattr.h>

#include <csignal>
#include <iterator>
#include <sstream>

#include "extent/device/buffer.h"
#include "extent/runtime/thread.h"
#include "tests/mount/harness/async_requests.h"
#include "tests/mount/posix/mounted.h"

namespace mostfs::testing {
namespace {

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool kHasPlainHeap = false;
#else
constexpr bool kHasPlainHeap = true;
#endif

constexpr uint64_t kSlowFileBytes = 64 * kMiB;
constexpr uint64_t kPromisedBytes = (8 + 128) * kMiB;
constexpr const char* kSmallCache = "noatime,cache_size=8M";

// This gives about 150 MB/s.
constexpr const char* kHardDiskRate = "profile=optane,slowdown=0.29";

constexpr const char* kDirectWork = R"(
  dd if=fast/data of=/dev/null iflag=direct bs=4k count=8
  dd if=fast/data of=/dev/null iflag=direct bs=1M
  stat --file-system .
  dd if=/dev/zero of=fast/data oflag=direct conv=notrunc,fsync bs=1M count=4)";
constexpr const char* kBufferedWork =
    "for i in 1 2 3; do echo line >>fast/log; sync fast/log; done";

// The disk answers nothing for as long as this exists.
class Stall {
 public:
  explicit Stall(const ModelledPair& disks) : disks_(disks) {
    disks_.set(Tier::capacity, "stall=on");
  }
  Stall(const Stall&) = delete;
  ~Stall() { disks_.set(Tier::capacity, "stall=off"); }

 private:
  const ModelledPair& disks_;
};

class Resources : public MountTest {
 protected:
  // `limits` are options of prlimit(1).
  void mount(const std::string& options, Command limits = {}, uint64_t capacity = 512 * kMiB) {
    if (!disks_) disks_.emplace(ModelledPair::Disk{128 * kMiB}, ModelledPair::Disk{capacity});
    volume_.emplace(disks_->paths());
    if (!limits.empty()) limits.insert(limits.begin(), "prlimit");
    volume_->mount(fmt::format("{},{}", kSmallCache, options), limits);
    volume_->shell("mkdir fast slow");
    run({program("mostfs"), "pin", "performance", volume_->path("fast")});
    run({program("mostfs"), "pin", "capacity", volume_->path("slow")});
  }

  void write_files() {
    write_file(volume_->path("fast/data"), random_bytes(1, 4 * kMiB));
    write_file(volume_->path("slow/data"), std::string(kSlowFileBytes, 'o'));
    volume_->sync();
  }

  // `field` is a line of /proc/PID/status.
  uint64_t daemon_bytes(const std::string& field) {
    const std::string status = read_file(fmt::format("/proc/{}/status", volume_->daemon().id()));
    return std::stoull(status.substr(status.find(field + ":") + field.size() + 1)) * kKiB;
  }

  void expect_memory_within_bound() {
    if (!kHasPlainHeap) return;
    EXPECT_LT(daemon_bytes("VmHWM"), kPromisedBytes);
  }

  // The work begins in expect_work_to_finish(). Its process is started beforehand, because a child
  // closes the descriptors that it inherits, which waits for their cached writes. It must also
  // outlive a Stall, because it cannot be killed while it writes to the device.
  void prepare_work(const std::string& text) {
    flags_.emplace();
    work_.emplace(script(volume_->root(), fmt::format("until [ -e {} ]; do sleep 0.01; done\n{}",
                                                      flags_->path("go"), text)));
    wait_until("it runs",
               [&] { return read_file(fmt::format("/proc/{}/comm", work_->id())) == "bash\n"; });
  }

  void expect_work_to_finish() {
    write_file(flags_->path("go"), "");
    ASSERT_TRUE(work_->ended_within(kPatience / 3)) << work_->report();
    EXPECT_EQ(work_->wait().exit_code, 0) << work_->report();
  }

  std::optional<ModelledPair> disks_;
  std::optional<TestVolume> volume_;
  std::optional<ScratchDirectory> flags_;
  std::optional<Process> work_;
};

struct Crowd {
  std::string name;
  Direction direction;
  size_t bytes_each;
  size_t count;
  std::string options = "threads=1";
};

class StalledDevice : public Resources, public ::testing::WithParamInterface<Crowd> {};

INSTANTIATE_TEST_SUITE_P(
    Crowds, StalledDevice,
    ::testing::Values(Crowd{"JustMoreReadsThanARingHolds", Direction::read, 4 * kKiB, 1100},
                      Crowd{"SmallReads", Direction::read, 4 * kKiB, 6000, "threads=4"},
                      Crowd{"LargeReads", Direction::read, kMiB, 1100},
                      Crowd{"SmallWrites", Direction::write, 4 * kKiB, 3000, "sharing=limit"},
                      Crowd{"LargeWrites", Direction::write, 256 * kKiB, 1100, "threads=4"}),
    [](const auto& crowd) { return crowd.param.name; });

TEST_P(StalledDevice, HoldsUpNothingOnTheOther) {
  const Crowd& crowd = GetParam();
  mount(crowd.options);
  write_files();
  const size_t bytes = std::min(crowd.bytes_each * crowd.count, kSlowFileBytes);
  const Buffer buffer(bytes);
  const std::span memory(reinterpret_cast<char*>(buffer.data()), bytes);
  std::ranges::copy(random_bytes(2, bytes), memory.begin());
  {
    AsyncRequests requests(volume_->path("slow/data"), crowd.direction, memory, crowd.bytes_each,
                           crowd.count);
    prepare_work(fmt::format("{}\n{}", kDirectWork, kBufferedWork));
    {
      const Stall stall(*disks_);
      requests.start();
      wait_until("all are sent", [&] { return requests.are_all_sent(); }, kPatience / 3);
      expect_work_to_finish();
    }
    EXPECT_EQ(requests.finish(), crowd.count);
  }
  expect_memory_within_bound();
  volume_->remount();
  EXPECT_TRUE(read_file(volume_->path("slow/data")).starts_with({memory.data(), bytes}));
  volume_->expect_clean();
}

// The new data has reached the capacity device, and the flush that it needs does not end.
TEST_F(Resources, AnFsyncDoesNotWaitForTheFlushOfAnotherFilesNewData) {
  mount("commit=1h");
  write_files();
  volume_->shell("dd if=/dev/zero of=slow/new oflag=direct bs=1M count=4");
  prepare_work(kBufferedWork);
  {
    const Stall stall(*disks_);
    expect_work_to_finish();
  }
  volume_->remount();
  EXPECT_EQ(read_file(volume_->path("slow/new")).size(), 4 * kMiB);
  volume_->expect_clean();
}

// The kernel sends 8,192 of the asynchronous reads, and the threads add more than the daemon takes.
TEST_F(Resources, RequestsBeyondTheBoundWaitInTheKernelAndAreAllAnswered) {
  if (!kHasPlainHeap) GTEST_SKIP() << "a sanitizer needs too much memory for each thread";
  if (!has_linux("6.6")) GTEST_SKIP() << "older kernels send all these reads in the background";
  constexpr size_t kAsynchronous = 8192;
  constexpr size_t kThreads = 4200;
  mount("threads=4");
  write_files();
  const Buffer buffer(kBlockBytes);
  AsyncRequests reads(volume_->path("slow/data"), Direction::read,
                      {reinterpret_cast<char*>(buffer.data()), buffer.size()}, kBlockBytes,
                      kAsynchronous);
  const UniqueFd direct = open_file(volume_->path("slow/data"), O_RDONLY | O_DIRECT);
  const UniqueFd dirty = open_file(volume_->path("fast/dirty"), O_WRONLY | O_CREAT);
  std::atomic<size_t> answered = 0;
  const auto read_a_block = [&] {
    if (::pread(direct.get(), buffer.data(), buffer.size(), 0) > 0) ++answered;
  };
  std::vector<Result<Thread>> readers;
  std::future<off_t> seek;
  std::future<int> probe;
  {
    const Stall stall(*disks_);
    reads.start();
    wait_until("all are sent", [&] { return reads.are_all_sent(); });
    // This waits for a cached write, for which the kernel has no place left.
    ASSERT_EQ(::write(dirty.get(), "data", 4), 4);
    seek = std::async(std::launch::async, ::lseek, dirty.get(), 0, SEEK_DATA);
    while (readers.size() < kThreads) readers.push_back(Thread::start(128 * kKiB, read_a_block));
    wait_until("the daemon takes no more requests", [&] {
      probe = std::async(std::launch::async, [&] {
        struct statfs answer{};
        return ::fstatfs(direct.get(), &answer);
      });
      return probe.wait_for(std::chrono::milliseconds(500)) == std::future_status::timeout;
    });
  }
  EXPECT_EQ(probe.get(), 0);
  EXPECT_EQ(seek.get(), 0);
  EXPECT_EQ(reads.finish(), kAsynchronous);
  readers.clear();
  EXPECT_EQ(answered, kThreads);
  expect_memory_within_bound();
}

TEST_F(Resources, CachedWritesToAStalledDeviceHoldUpNothingAndSurviveSigterm) {
  mount("threads=1");
  write_files();
  // The kernel may hold buffered writes, since it limits dirty pages for the whole mount.
  prepare_work(kDirectWork);
  const std::string data = random_bytes(3, kSlowFileBytes);
  UniqueFd file = open_file(volume_->path("slow/data"), O_WRONLY);
  ASSERT_EQ(::write(file.get(), data.data(), data.size()), std::ssize(data));
  {
    const Stall stall(*disks_);
    checked(::sync_file_range(file.get(), 0, 0, SYNC_FILE_RANGE_WRITE), "sync_file_range");
    expect_work_to_finish();
    Process& daemon = volume_->daemon();
    daemon.signal(SIGTERM);
    wait_until("it begins to cut its users off",
               [&] { return daemon.report().find("cutting off") != std::string::npos; });
  }
  EXPECT_EQ(volume_->daemon().wait().exit_code, 0);
  file = UniqueFd();
  volume_->mount();
  EXPECT_TRUE(read_file(volume_->path("slow/data")) == data);
  volume_->expect_clean();
}

TEST_F(Resources, WritesThatWaitInPipesDoNotUndoALaterTruncationOrHole) {
  mount("threads=1");
  const std::string path = volume_->path("slow/data");
  const Buffer buffer(kSlowFileBytes);
  const std::span memory(reinterpret_cast<char*>(buffer.data()), buffer.size());
  std::ranges::fill(memory, 'n');
  for (const int mode : {0, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, FALLOC_FL_ZERO_RANGE}) {
    write_files();
    {
      const UniqueFd file = open_file(path, O_WRONLY);
      AsyncRequests writes(path, Direction::write, memory, kMiB, kSlowFileBytes / kMiB);
      std::future<int> erased;
      {
        const Stall stall(*disks_);
        writes.start();
        wait_until("all are sent", [&] { return writes.are_all_sent(); });
        erased = std::async(std::launch::async, [&] {
          return mode == 0 ? ::ftruncate(file.get(), 0)
                           : ::fallocate(file.get(), mode, 0, kSlowFileBytes);
        });
        EXPECT_EQ(erased.wait_for(std::chrono::milliseconds(200)), std::future_status::timeout);
      }
      EXPECT_EQ(erased.get(), 0);
      EXPECT_EQ(writes.finish(), kSlowFileBytes / kMiB);
    }
    volume_->remount();
    EXPECT_EQ(read_file(path).find('n'), std::string::npos) << mode;
  }
  volume_->expect_clean();
}

// Each piece takes a place in the pipe, and the kernel fails a request that does not fit.
TEST_F(Resources, ScatteredWritesAndLargeAttributesPassThroughPipesWhole) {
  mount("threads=1");
  write_files();
  std::string data = random_bytes(5, 3 * kMiB);
  const std::string path = volume_->path("fast/scattered");
  const auto write_in_pieces = [&] {
    std::vector<iovec> pieces(1000);
    for (size_t i = 0; i < pieces.size(); ++i) pieces[i] = {&data[i * 100], 100};
    pieces.push_back({&data[100'000], data.size() - 100'000});
    const UniqueFd file = open_file(path, O_WRONLY | O_CREAT | O_DIRECT);
    EXPECT_EQ(::writev(file.get(), pieces.data(), static_cast<int>(pieces.size())),
              std::ssize(data));
    EXPECT_EQ(::fsetxattr(file.get(), "user.large", data.data(), 16 * kKiB, 0), 0);
  };

  const Buffer buffer(kMiB);
  AsyncRequests crowd(volume_->path("slow/data"), Direction::write,
                      {reinterpret_cast<char*>(buffer.data()), buffer.size()}, kMiB, 100);
  std::future<void> writing;
  {
    const Stall stall(*disks_);
    crowd.start();
    wait_until("all are sent", [&] { return crowd.are_all_sent(); });
    writing = std::async(std::launch::async, write_in_pieces);
    EXPECT_EQ(writing.wait_for(kPatience / 3), std::future_status::ready);
  }
  writing.get();
  EXPECT_EQ(crowd.finish(), 100U);
  EXPECT_TRUE(read_file(path) == data);
  std::string value(16 * kKiB, 0);
  EXPECT_EQ(::getxattr(path.c_str(), "user.large", value.data(), value.size()), std::ssize(value));
  EXPECT_TRUE(data.starts_with(value));
}

// At its limit, the tenant would take longer than the test waits.
TEST_F(Resources, ATenantThatIsHeldLeavesTheOthersTheirMemory) {
  disks_.emplace(ModelledPair::Disk{128 * kMiB, "profile=optane"}, ModelledPair::Disk{512 * kMiB});
  mount("sharing=limit");
  write_file(volume_->path("fast/data"), random_bytes(1, kMiB));
  volume_->shell("mkdir fast/held; head -c 1M /dev/zero >fast/held/data; sync fast/held/data");
  run({program("mostfs"), "tenant", "set", volume_->path("fast/held"), "--limit", "1"});
  const Buffer buffer(kMiB);
  const std::span memory(reinterpret_cast<char*>(buffer.data()), buffer.size());
  AsyncRequests reads(volume_->path("fast/held/data"), Direction::read, memory, kMiB, 300);
  AsyncRequests writes(volume_->path("fast/held/data"), Direction::write, memory, kMiB, 200);
  const auto tenants = [&] {
    return Json(run({program("mostfs"), "tenant", "list", volume_->root(), "--json"}));
  };
  wait_until("the limit is in force", [&] {
    volume_->shell("dd if=fast/held/data of=/dev/null iflag=direct bs=64k count=4");
    return tenants().number("0.held_seconds") > 0.25;
  });
  reads.start();
  writes.start();
  wait_until("all are sent", [&] { return reads.are_all_sent() && writes.are_all_sent(); });
  volume_->shell(kDirectWork);
  EXPECT_LT(tenants().count("0.bytes"), 100 * kMiB);
  expect_memory_within_bound();

  disks_->set(Tier::performance, "profile=instant");
  volume_->set("sharing=off");
  EXPECT_EQ(reads.finish() + writes.finish(), 500U);
}

class LimitedDaemon : public Resources {
 protected:
  void SetUp() override {
    if (!kHasPlainHeap) GTEST_SKIP() << "a sanitizer cannot run under a limit on memory";
    Resources::SetUp();
  }

  void expect_to_copy(uint64_t bytes) {
    const std::string data = random_bytes(4, bytes);
    write_file(volume_->path("slow/copy"), data);
    volume_->shell("sync slow/copy; dd if=slow/copy iflag=nocache count=0");
    EXPECT_TRUE(read_file(volume_->path("slow/copy")) == data);
  }
};

TEST_F(LimitedDaemon, TakesALargeCopyToASlowDeviceAndGivesItsMemoryBack) {
  mount("threads=1", {"--data=268435456"}, 2 * kGiB);
  disks_->set(Tier::capacity, kHardDiskRate);
  const uint64_t before = daemon_bytes("RssAnon");
  volume_->shell("dd if=/dev/zero of=slow/zeros bs=1M count=600 conv=fsync");
  expect_memory_within_bound();
  wait_until("the memory is given back",
             [&] { return daemon_bytes("RssAnon") < before + 8 * kMiB; });
  volume_->expect_clean();
}

TEST_F(LimitedDaemon, StaysWithinItsBoundWithoutPipes) {
  mount("threads=1", {"--data=268435456", "--nofile=256"});
  write_files();
  const Buffer buffer(kSlowFileBytes);
  const std::span memory(reinterpret_cast<char*>(buffer.data()), buffer.size());
  std::ranges::fill(memory, 'n');
  AsyncRequests requests(volume_->path("slow/data"), Direction::write, memory, kMiB, 400);
  {
    const Stall stall(*disks_);
    requests.start();
    wait_until("all are sent", [&] { return requests.are_all_sent(); });
    EXPECT_FALSE(volume_->daemon().ended_within(std::chrono::milliseconds(500)));
  }
  EXPECT_EQ(requests.finish(), 400U);
  expect_memory_within_bound();
}

TEST_F(LimitedDaemon, LosesNothingWithFarLessMemoryThanItsBound) {
  mount("threads=1", {"--data=41943040"});
  disks_->set(Tier::capacity, kHardDiskRate);
  expect_to_copy(96 * kMiB);
  volume_->expect_clean();
}

TEST_F(LimitedDaemon, MakesDoWithFewerLoopsThanItWasAskedFor) {
  mount("threads=64", {"--data=67108864"});
  expect_to_copy(32 * kMiB);
  EXPECT_NE(volume_->daemon().report().find("running with fewer loops"), std::string::npos);
  volume_->expect_clean();
}

TEST_F(LimitedDaemon, HasRoomForTheMostLoops) {
  mount("threads=64", {"--data=268435456", "--as=536870912"});
  expect_to_copy(64 * kMiB);
  EXPECT_EQ(volume_->daemon().report().find("running with"), std::string::npos);
  expect_memory_within_bound();
  volume_->expect_clean();
}

// The kernel counts I/O wait only for the whole machine, so this looks at where the threads sleep.
TEST_F(Resources, AnIdleDaemonDoesNotWaitInItsRingsWhichWouldCountAsIoWait) {
  mount("threads=4");
  volume_->shell("echo text > file; sync file");
  const Command calls_under_way =
      script(fmt::format("/proc/{}/task", volume_->daemon().id()), "cut -d' ' -f1 */syscall");
  wait_until("all four loops sleep in ppoll", [&] {
    std::istringstream calls(attempt(calls_under_way).output);
    return std::count(std::istream_iterator<std::string>(calls), {}, std::to_string(SYS_ppoll)) >=
           4;
  });
}

}  // namespace
}  // namespace mostfs::testing
