// What the runtime does at its bounds, and when the system refuses it something.
#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <latch>

#include "extent/device/buffer.h"
#include "extent/runtime/blocking.h"
#include "extent/runtime/byte_budget.h"
#include "extent/runtime/event_loop.h"
#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

using Kind = FileOperation::Kind;

// Returns what has finished once `count` operations have, or nothing more does for a long time.
std::vector<FileOperation*> finish_some(IoEngine& engine, size_t count) {
  std::vector<FileOperation*> finished;
  for (int turn = 0; turn < 3000 && finished.size() < count; ++turn) {
    engine.exchange(std::chrono::milliseconds(10), finished);
  }
  return finished;
}

// Root is exempt from the limit on tasks.
void forbid_new_threads() {
  constexpr uid_t kNobody = 65534;
  const rlimit none{0, 0};
  if (::setrlimit(RLIMIT_NPROC, &none) != 0 || (::geteuid() == 0 && ::setuid(kNobody) != 0)) {
    ::_exit(2);
  }
}

Detached take_and_note(ByteBudget& budget, uint64_t bytes, std::vector<uint64_t>& served) {
  co_await budget.take(bytes);
  served.push_back(bytes);
}

// Runs `work` while twenty calls are stuck in `threads`, and lets those go afterwards.
Task<Status> beside_stuck_calls(Scheduler& scheduler, BlockingThreads& threads,
                                std::atomic<int>& begun, Task<Status> work) {
  std::latch unstuck(1);
  const std::function<Status()> stick = [&] {
    ++begun;
    unstuck.wait();
    return success();
  };
  TaskGroup calls(scheduler);
  for (int i = 0; i < 20; ++i) calls.spawn(threads.run(stick));
  const Status status = co_await work;
  unstuck.count_down();
  CO_TRY(co_await calls.join());
  co_return status;
}

TEST(BlockingThreads, RunOnlyAFewCallsAtATimeAndHoldUpNoOtherKind) {
  Core core;
  const auto loop = EventLoop::create(core);
  BlockingThreads stuck(core.scheduler, 3);
  BlockingThreads others(core.scheduler, 1);
  std::atomic<int> begun = 0;
  Task<Status> count = others.run([&] {
    while (begun < 3) ::usleep(1000);
    ::usleep(50'000);
    EXPECT_EQ(begun, 3);
    return success();
  });
  EXPECT_TRUE(
      (*loop)->run(beside_stuck_calls(core.scheduler, stuck, begun, std::move(count))).ok());
  EXPECT_EQ(begun, 20);
}

TEST(UringEngine, HasRoomForOtherFilesAndFlushesBesideAStalledFile) {
  auto engine = make_uring_engine();
  if (!engine.ok()) GTEST_SKIP() << engine.error().message();
  std::array<int, 2> ends{};
  ASSERT_EQ(::pipe(ends.data()), 0);
  const UniqueFd stalled(ends[0]);
  UniqueFd writer(ends[1]);
  const UniqueFd other(::open("/dev/zero", O_RDONLY));

  std::array<std::byte, 1> byte{};
  std::vector waiting(1100, FileOperation{Kind::read, stalled.get(), 0, byte});
  for (FileOperation& operation : waiting) (*engine)->enqueue(operation);
  std::array others = {FileOperation{Kind::read, other.get(), 0, byte},
                       FileOperation{Kind::await_readable, other.get()},
                       FileOperation{Kind::flush, stalled.get()}};
  for (FileOperation& operation : others) (*engine)->enqueue(operation);
  EXPECT_EQ(finish_some(**engine, others.size()).size(), others.size());

  writer = UniqueFd();
  EXPECT_EQ(finish_some(**engine, waiting.size()).size(), waiting.size());
}

TEST(NoThreads, TheThreadEngineWorksOnItsOwnThread) {
  const auto read_a_byte = [] {
    forbid_new_threads();
    const UniqueFd zeros(::open("/dev/zero", O_RDONLY));
    std::array<std::byte, 1> byte{};
    FileOperation operation{Kind::read, zeros.get(), 0, byte};
    const auto engine = make_thread_engine();
    (*engine)->enqueue(operation);
    finish_some(**engine, 1);
    ::_exit(operation.result == 1 ? 0 : 1);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(read_a_byte(), ::testing::ExitedWithCode(0), "");
}

TEST(NoThreads, ABlockingCallFails) {
  const auto make_a_call = [] {
    Core core;
    const auto loop = EventLoop::create(core);
    forbid_new_threads();
    const Status status = (*loop)->run(run_blocking(success));
    ::_exit(!status.ok() && status.error().code() == Errc::no_memory ? 0 : 1);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(make_a_call(), ::testing::ExitedWithCode(0), "");
}

#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
TEST(NoMemory, BuffersFailWhileSmallThingsLiveOnTheSpareMemory) {
  const auto exhaust = [] {
    keep_spare_memory();
    std::vector<Buffer> buffers;
    buffers.reserve(100'000);
    const rlimit limit{64 * kMiB, 64 * kMiB};
    ::setrlimit(RLIMIT_DATA, &limit);
    for (const size_t bytes : {kMiB, kBlockBytes}) {
      for (auto next = Buffer::allocate(bytes); next.ok(); next = Buffer::allocate(bytes)) {
        buffers.push_back(std::move(*next));
      }
    }
    const std::vector small_things(2000, std::string(1000, 'x'));
    buffers.emplace_back(kBlockBytes);
    const bool was_short = !refill_spare_memory();
    buffers.clear();
    ::_exit(was_short && refill_spare_memory() ? 0 : 1);
  };
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(exhaust(), ::testing::ExitedWithCode(0), "");
}
#endif

TEST(ByteBudget, ServesWaitersInOrderAsFarAsTheBytesGo) {
  Core core;
  ByteBudget budget(core.scheduler, 10);
  std::vector<uint64_t> served;
  for (const uint64_t bytes : {6, 8, 1, 2}) take_and_note(budget, bytes, served);
  EXPECT_EQ(served, std::vector<uint64_t>({6}));
  EXPECT_FALSE(budget.try_take(1));

  budget.give_back(6);
  core.scheduler.run_ready();
  EXPECT_EQ(served, std::vector<uint64_t>({6, 8, 1}));

  budget.give_back(8);
  core.scheduler.run_ready();
  EXPECT_EQ(served.back(), 2U);
  EXPECT_FALSE(budget.try_take(8));
  EXPECT_TRUE(budget.try_take(7));
}

}  // namespace
}  // namespace mostfs
