#pragma once

#include <atomic>
#include <functional>

#include "extent/runtime/task_group.h"

namespace mostfs {

// Calls back when there is a lull, which is when few or no requests have come for a while. On an
// idle mount it sets no timer.
class LullWatch {
 public:
  // There is no lull while `under_way` counts many requests. `on_lull` runs under the core lock.
  LullWatch(Scheduler& scheduler, const std::atomic<uint64_t>& under_way,
            std::function<void()> on_lull)
      : under_way_(under_way),
        on_lull_(std::move(on_lull)),
        stopped_(scheduler),
        watching_(scheduler) {}

  // Call it on a loop's thread, without the core lock.
  void note_request() {
    if (requests_.fetch_add(1, std::memory_order_relaxed) == 0) begin_watching();
  }

  // It must run before the destructor, when no more requests can come.
  Task<> stop();

 private:
  Detached begin_watching();
  Task<> watch();

  const std::atomic<uint64_t>& under_way_;
  std::function<void()> on_lull_;
  std::atomic<uint64_t> requests_ = 0;  // They are counted from the last lull.
  bool stopping_ = false;
  Signal stopped_;
  TaskGroup watching_;
};

}  // namespace mostfs
