// The threads that run the core in real time.
//
// All core state is guarded by one lock, which a loop holds while it resumes coroutines and drops
// for every system call. A coroutine belongs to no loop: whichever wakes it, runs it.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <vector>

#include "extent/runtime/io_engine.h"
#include "extent/runtime/scheduler.h"
#include "extent/runtime/task.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

class SystemClock final : public Clock {
 public:
  SystemClock();

  TimePoint now() const override;

  // The time that the kernel would put on a file now.
  Timestamp calendar_time() const override;

 private:
  UniqueFd stamped_;  // A pipe, of which only the times are used.
};

// What all loops of a process share.
struct Core {
  SystemClock clock;
  Scheduler scheduler{clock};
  std::mutex mutex;
  std::vector<int> doorbells;  // Each loop has an eventfd, which wakes it when it is written to.
};

// A non-blocking descriptor from which a loop takes work.
class RequestSource {
 public:
  // A source that is `full` takes nothing until some of its requests have ended.
  enum class Outcome { served, empty, full, closed };

  virtual ~RequestSource() = default;

  virtual int fd() const = 0;

  // Called without the core lock.
  virtual Outcome serve_one() = 0;
};

// Create, run and destroy a loop on one thread.
class EventLoop {
 public:
  // Uses io_uring if it may; if not, it says so once and uses threads.
  static Result<std::unique_ptr<EventLoop>> create(Core& core);

  EventLoop(Core& core, std::unique_ptr<IoEngine> engine, UniqueFd doorbell);
  ~EventLoop();

  // The loop of the calling thread.
  static EventLoop& current();

  // Serves `source` until it closes. Requests may still be under way then.
  void serve(RequestSource& source);

  // Makes serve() return as if its source had closed. Any thread may call it.
  void stop_serving();

  // Runs until `task` is done. Call it without the core lock.
  template <class T>
  T run(Task<T> task) {
    std::optional<T> result;
    run(store_into(result, std::move(task)));
    return std::move(*result);
  }
  void run(Task<> task);

  // Runs until none of this loop's file operations is unfinished, which must precede the end of
  // its thread.
  void drain();

  // Runs `action` under the core lock. Any thread that does not hold that lock may call it. The
  // action may wake coroutines and set timers, but not start a file operation.
  void call(const std::function<void()>& action);

  // `co_await enter_core()` continues under the core lock, and `co_await leave_core()` without it.
  // They are for a Detached coroutine that a RequestSource starts.
  struct Crossing : std::suspend_always {
    void await_suspend(std::coroutine_handle<> coroutine) const { queue.push_back(coroutine); }
    std::vector<std::coroutine_handle<>>& queue;
  };
  static Crossing enter_core() { return {{}, current().entering_}; }
  static Crossing leave_core() { return {{}, current().leaving_}; }

  // `co_await perform(operation)` gives the operation's result.
  struct Performance : std::suspend_always {
    void await_suspend(std::coroutine_handle<> coroutine);
    int64_t await_resume() const { return operation.result; }
    FileOperation& operation;
  };
  static Performance perform(FileOperation& operation) { return {{}, operation}; }

 private:
  template <class T>
  static Task<> store_into(std::optional<T>& result, Task<T> task) {
    result.emplace(co_await task);
  }
  Detached run_and_report(Task<> task, bool& done);

  void run_core();
  void exchange(std::optional<Duration> longest_sleep = std::nullopt);

  Core& core_;
  UniqueFd doorbell_;
  FileOperation doorbell_watch_{FileOperation::Kind::await_readable};
  FileOperation source_watch_{FileOperation::Kind::await_readable};
  bool source_watched_ = false;
  std::atomic<bool> serving_stopped_ = false;
  size_t unfinished_ = 0;
  std::optional<TimePoint> deadline_;
  std::vector<FileOperation*> finished_;
  std::vector<std::coroutine_handle<>> entering_;
  std::vector<std::coroutine_handle<>> leaving_;
  std::unique_ptr<IoEngine> engine_;
};

}  // namespace mostfs
