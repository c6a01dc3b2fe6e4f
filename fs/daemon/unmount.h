// The daemon's own unmount.
//
// Other processes make the system calls. Those wait for answers from the daemon, and a thread of
// the daemon that was stuck in one would keep it from ever dying.
#pragma once

#include <sys/types.h>

#include <atomic>
#include <thread>

namespace mostfs {

// Holds back SIGTERM, SIGINT and SIGHUP for an UnmountOnSignal. Call it before starting threads.
void defer_stop_signals();

// While it exists, a stop signal unmounts the file system, which must go on being served. Programs
// that keep files open get a moment to finish; then the kernel's cache is closed to their writes,
// what it holds is taken, and they are cut off.
class UnmountOnSignal {
 public:
  // What the unmounting thread and the daemon tell each other.
  struct Progress {
    std::atomic<bool> cutting_off = false;
    std::atomic<bool> caught_up = false;
  };

  explicit UnmountOnSignal(dev_t mount);
  ~UnmountOnSignal();

  // The daemon has read every request that the kernel had.
  void note_caught_up() { progress_.caught_up.store(true, std::memory_order_relaxed); }

  // Programs are about to be cut off. The daemon gets a statfs request when this becomes true.
  bool is_cutting_off() const { return progress_.cutting_off; }

  // The file system is unmounted, and its number may soon be another's.
  void disarm() { thread_.request_stop(); }

 private:
  Progress progress_;
  std::jthread thread_;
};

// Takes away a mount that nobody will serve.
void detach_mount(dev_t mount);

}  // namespace mostfs
