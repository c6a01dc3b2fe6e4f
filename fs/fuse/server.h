// Serves a mounted /dev/fuse descriptor from a Volume.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>

#include "extent/runtime/event_loop.h"
#include "extent/units.h"

namespace mostfs {

class Requester;
class Volume;

// A request from the `mostfs` command, made on `inode`. Runs under the core lock.
using ControlHandler = std::function<Task<std::string>(std::string request, InodeId inode,
                                                       const Requester& requester)>;

struct ServerSettings {
  unsigned loop_count = 1;
  bool parallel_direct = true;
  bool writeback = true;  // Whether write(2) may leave its data in the kernel's cache.
};

struct ServerHooks {
  ControlHandler control;

  // Once, when the kernel's handshake has been answered.
  std::function<void()> serving;

  // Whenever the free space has changed much, starting with the first request.
  std::function<void(uint64_t free_bytes)> free_space_changed;

  // The most dirty data that the kernel would keep for this mount. It must not wait.
  std::function<uint64_t()> dirty_limit_bytes;

  // On a thread of its own, before that waits in the kernel for us to serve requests.
  std::function<void()> before_waiting;

  // At each statfs. After the first yes, the kernel's cache takes no more writes.
  std::function<bool()> is_cutting_off;

  // Whenever the kernel has no request waiting for us, and holds none back.
  std::function<void()> caught_up;

  // Under the core lock, whenever requests have died down for a few seconds.
  std::function<void()> lull = [] {};

  // Once, on the thread that called serve_fuse(), when the last request has been answered: close
  // the volume here. Where the kernel lets umount wait for the daemon, umount waits for this.
  std::function<void()> finish;
};

// Returns after the file system has been unmounted and `finish` has run. The calling thread's
// EventLoop is the first of the loops. It does not close `fuse_fd`.
Status serve_fuse(Core& core, Volume& volume, int fuse_fd, const ServerSettings& settings,
                  const ServerHooks& hooks);

}  // namespace mostfs
