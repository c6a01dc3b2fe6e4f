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
};

struct ServerHooks {
  ControlHandler control;

  // Once, when the kernel's handshake has been answered.
  std::function<void()> serving;

  // Whenever the free space has changed much, starting with the first request.
  std::function<void(uint64_t free_bytes)> free_space_changed;

  // Whenever the kernel has no request waiting for us, and holds none back.
  std::function<void()> caught_up;

  // Once, on the thread that called serve_fuse(), when the last request has been answered: close
  // the volume here. Where the kernel lets umount wait for the daemon, umount waits for this.
  std::function<void()> finish;
};

// Returns after the file system has been unmounted and `finish` has run. The calling thread's
// EventLoop is the first of the loops. It does not close `fuse_fd`.
Status serve_fuse(Core& core, Volume& volume, int fuse_fd, const ServerSettings& settings,
                  const ServerHooks& hooks);

}  // namespace mostfs
