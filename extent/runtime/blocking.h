#pragma once

#include <functional>

#include "extent/runtime/byte_budget.h"
#include "extent/runtime/result.h"
#include "extent/runtime/task.h"

namespace mostfs {

// Runs `call` on a thread of its own, without the core lock, while the caller's EventLoop goes on.
// It is for rare system calls that io_uring does not offer. It fails without making the call if
// no thread can be started. Nothing here limits the number of threads, so the caller must either
// make one call at a time or go through BlockingThreads.
Task<Status> run_blocking(std::function<Status()> call);

// Runs blocking calls of one kind, only a few at a time. Each kind has an object of its own, so
// that calls which are stuck hold up no other kind.
class BlockingThreads {
 public:
  BlockingThreads(Scheduler& scheduler, unsigned most_threads) : turns_(scheduler, most_threads) {}

  // Waits behind the earlier calls until a thread is free, and then acts as run_blocking() does.
  Task<Status> run(std::function<Status()> call);

 private:
  ByteBudget turns_;  // Each call takes one unit.
};

}  // namespace mostfs
