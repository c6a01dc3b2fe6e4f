// Ends the connection to the kernel when the daemon is killed at a bad moment.
//
// A thread that asks the kernel for dirty pages waits, where no signal reaches it, until the daemon
// has written them. If the daemon is killed then, that thread keeps the connection open and the
// mount hangs. So a shell waits for the other threads to end, and then aborts the connection.
#pragma once

#include <sys/types.h>

#include <mutex>

#include "extent/runtime/result.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

class AbortGuard {
 public:
  explicit AbortGuard(dev_t mount) : mount_(mount) {}
  AbortGuard(const AbortGuard&) = delete;

  // This aborts the connection too, so the last request must have been answered.
  ~AbortGuard();

  // Call it on a short-lived thread that is about to wait in that way. The thread gets a table of
  // descriptors of its own. The first call starts the shell, or logs why it cannot.
  void cover_this_thread();

 private:
  Status start();

  dev_t mount_;
  std::once_flag started_;
  pid_t shell_ = 0;
  UniqueFd lifeline_;  // The shell acts when nobody has this open any more.
};

}  // namespace mostfs
