// Reads what /proc says about a thread of another program. Any of these calls may wait for a lock
// whose holder is waiting for the daemon, so none of them may run on an event loop.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <string>
#include <vector>

#include "extent/runtime/result.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

// Users and groups have the numbers that they have in our own user namespace.
struct ThreadCredentials {
  uid_t file_system_uid = 0;
  std::vector<gid_t> groups;
  uint64_t effective_capabilities = 0;  // They count only in the thread's own user namespace.
};

enum class ThreadFate {
  running,  // This also stands for a thread of which /proc tells nothing.
  killed,   // It will begin to exit when its system call returns.
  exiting,  // It has been killed, and is closing its files or waiting for its asynchronous I/O.
  ended,
};

class ForeignThread {
 public:
  // `id` is the thread's number in our PID namespace, or 0 if it has none there. The thread must
  // stay alive while the object is used.
  static Result<ForeignThread> find(pid_t id);

  // Unlike find(), this may be asked about a thread that has ended.
  static ThreadFate fate_of(pid_t id);

  Result<ThreadCredentials> credentials() const;

  bool shares_our_user_namespace() const;

  // Whether it has our mount namespace and our root directory, so that paths mean the same to it.
  bool shares_our_paths() const;

  // Returns an O_PATH descriptor of the file that the thread has open as `descriptor`, which must
  // be for reading and writing. It fails with `denied` if the kernel does not let us look into the
  // thread.
  Result<UniqueFd> writable_file(int descriptor) const;

 private:
  explicit ForeignThread(std::string directory) : directory_(std::move(directory)) {}

  std::string directory_;  // The thread's directory in /proc.
};

}  // namespace mostfs
