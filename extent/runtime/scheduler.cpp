#include "extent/runtime/scheduler.h"

namespace mostfs {

void Wait::await_suspend(std::coroutine_handle<> waiter) {
  waiter_ = waiter;
  if (signal_ != nullptr) signal_->waits_.push_back(*this);
  if (deadline_) scheduler_.timers_.insert(*this);
}

void Wait::wake() {
  signal_hook_.unlink();
  timer_hook_.unlink();
  scheduler_.make_ready(waiter_);
}

void Scheduler::wake_expired() {
  const TimePoint time = now();
  while (!timers_.empty() && timers_.begin()->deadline_ <= time) timers_.begin()->wake();
}

void Scheduler::run_ready() {
  while (!ready_.empty()) {
    const std::coroutine_handle<> next = ready_.front();
    ready_.pop_front();
    ++turn_;
    next.resume();
  }
}

std::optional<TimePoint> Scheduler::next_deadline() const {
  return timers_.empty() ? std::nullopt : timers_.begin()->deadline_;
}

}  // namespace mostfs
