#pragma once

#include <cstdint>
#include <deque>

#include "extent/runtime/scheduler.h"

namespace mostfs {

// A number of bytes that coroutines take and give back. Those that must wait are served in order,
// so a large request is not starved by small ones. Every call needs the core lock.
class ByteBudget {
 public:
  // `co_await take(bytes)` continues when the bytes are the caller's.
  struct [[nodiscard]] Taking {
    bool await_ready() const { return budget.try_take(bytes); }
    void await_suspend(std::coroutine_handle<> coroutine) const {
      budget.waiters_.push_back({bytes, coroutine});
    }
    void await_resume() const {}

    ByteBudget& budget;
    uint64_t bytes;
  };

  ByteBudget(Scheduler& scheduler, uint64_t bytes) : scheduler_(scheduler), free_bytes_(bytes) {}

  // `bytes` must not be more than the whole budget.
  Taking take(uint64_t bytes) { return {*this, bytes}; }

  [[nodiscard]] bool try_take(uint64_t bytes) {
    if (has_waiters() || bytes > free_bytes_) return false;
    free_bytes_ -= bytes;
    return true;
  }

  void give_back(uint64_t bytes) {
    free_bytes_ += bytes;
    for (; has_waiters() && waiters_.front().bytes <= free_bytes_; waiters_.pop_front()) {
      free_bytes_ -= waiters_.front().bytes;
      scheduler_.make_ready(waiters_.front().coroutine);
    }
  }

  bool has_waiters() const { return !waiters_.empty(); }

 private:
  struct Waiter {
    uint64_t bytes;
    std::coroutine_handle<> coroutine;
  };

  Scheduler& scheduler_;
  uint64_t free_bytes_;
  std::deque<Waiter> waiters_;
};

}  // namespace mostfs
