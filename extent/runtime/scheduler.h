// The Scheduler decides which coroutine runs next. Real event loops and the virtual-time loop of
// the tests drive the same one. Every call needs the core lock.
#pragma once

#include <boost/intrusive/list.hpp>
#include <boost/intrusive/set.hpp>
#include <coroutine>
#include <deque>
#include <optional>

#include "extent/runtime/clock.h"

namespace mostfs {

class Scheduler;
class Signal;

// One coroutine's wait for a signal, a deadline, or whichever comes first.
class [[nodiscard]] Wait {
 public:
  Wait(Scheduler& scheduler, Signal* signal, std::optional<TimePoint> deadline)
      : scheduler_(scheduler), signal_(signal), deadline_(deadline) {}

  bool await_ready() const { return false; }
  void await_suspend(std::coroutine_handle<> waiter);
  void await_resume() const {}

  bool operator<(const Wait& than) const { return deadline_ < than.deadline_; }

 private:
  friend class Scheduler;
  friend class Signal;
  using AutoUnlink = boost::intrusive::link_mode<boost::intrusive::auto_unlink>;

  void wake();

  Scheduler& scheduler_;
  Signal* signal_;
  std::optional<TimePoint> deadline_;
  std::coroutine_handle<> waiter_;
  boost::intrusive::list_member_hook<AutoUnlink> signal_hook_;
  boost::intrusive::set_member_hook<AutoUnlink> timer_hook_;
};

class Scheduler {
 public:
  explicit Scheduler(const Clock& clock) : clock_(clock) {}

  TimePoint now() const { return clock_.now(); }
  Timestamp calendar_time() const { return clock_.calendar_time(); }

  Wait sleep_until(TimePoint deadline) { return {*this, nullptr, deadline}; }
  Wait sleep_for(Duration duration) { return sleep_until(now() + duration); }

  // Lets the loop serve requests in the middle of a long computation.
  Wait yield() { return sleep_until(now()); }

  void make_ready(std::coroutine_handle<> coroutine) { ready_.push_back(coroutine); }

  // It changes whenever another coroutine gets to run.
  uint64_t turn() const { return turn_; }

  // Only the loop that drives this scheduler calls these.
  bool has_ready() const { return !ready_.empty(); }
  void wake_expired();
  void run_ready();
  std::optional<TimePoint> next_deadline() const;

 private:
  friend class Wait;
  using TimerHook =
      boost::intrusive::member_hook<Wait, decltype(Wait::timer_hook_), &Wait::timer_hook_>;

  const Clock& clock_;
  std::deque<std::coroutine_handle<>> ready_;
  uint64_t turn_ = 0;
  boost::intrusive::multiset<Wait, TimerHook, boost::intrusive::constant_time_size<false>> timers_;
};

// A condition variable for coroutines: wait in a loop that tests the condition.
class Signal {
 public:
  explicit Signal(Scheduler& scheduler) : scheduler_(scheduler) {}

  Wait wait() { return {scheduler_, this, std::nullopt}; }
  Wait wait_until(TimePoint deadline) { return {scheduler_, this, deadline}; }
  Wait wait_for(Duration duration) { return wait_until(scheduler_.now() + duration); }

  // The waiters run later, not inside this call.
  void notify_all() {
    while (!waits_.empty()) waits_.front().wake();
  }

 private:
  friend class Wait;
  using Hook =
      boost::intrusive::member_hook<Wait, decltype(Wait::signal_hook_), &Wait::signal_hook_>;

  Scheduler& scheduler_;
  boost::intrusive::list<Wait, Hook, boost::intrusive::constant_time_size<false>> waits_;
};

}  // namespace mostfs
