// Lets the daemon unmount its own file system.
//
// Other processes make the system calls. Those wait for answers from the daemon, and a thread of
// the daemon that was stuck in one would keep it from ever dying.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <latch>
#include <optional>
#include <stop_token>

#include "extent/runtime/thread.h"

namespace mostfs {

// Holds back SIGTERM, SIGINT and SIGHUP for an UnmountOnSignal. Call it before starting threads.
void defer_stop_signals();

// While it is armed, a stop signal unmounts the file system, which must go on being served.
// Programs that keep files open get a moment to finish; then the kernel's cache is closed to their
// writes, what it holds is taken, and they are cut off.
class UnmountOnSignal {
 public:
  // What the unmounting thread and the daemon tell each other.
  struct Progress {
    std::atomic<bool> cutting_off = false;
    std::atomic<bool> caught_up = false;
  };

  UnmountOnSignal() = default;
  UnmountOnSignal(const UnmountOnSignal&) = delete;
  ~UnmountOnSignal();

  // Starts the thread. Call it before mounting: a process that cannot start a thread may not be
  // able to run umount either.
  Status start();

  // Names the mount. A signal that came earlier takes effect now.
  void arm(dev_t mount);

  // Call it when the daemon has read every request that the kernel had.
  void note_caught_up() { progress_.caught_up.store(true, std::memory_order_relaxed); }

  // Whether programs are about to be cut off. The daemon gets a statfs request when this becomes
  // true.
  bool is_cutting_off() const { return progress_.cutting_off; }

  // Call it when the file system has been unmounted, since its number may soon be another's.
  void disarm() { disarmed_.request_stop(); }

 private:
  void unmount_on_each_signal();

  Progress progress_;
  std::optional<dev_t> mount_;
  std::latch may_proceed_{1};  // The thread waits here for arm() or the destructor.
  std::stop_source disarmed_;
  std::optional<Thread> thread_;
};

// Takes away a mount that nobody will serve.
void detach_mount(dev_t mount);

}  // namespace mostfs
