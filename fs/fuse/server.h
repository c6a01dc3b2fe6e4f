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

// Serves a request from the `mostfs` command, made on `inode`. The reply and a NUL must fit in
// `room_bytes`. It runs under the core lock.
using ControlHandler = std::function<Task<std::string>(std::string request, size_t room_bytes,
                                                       InodeId inode, const Requester& requester)>;

struct ServerSettings {
  unsigned loop_count = 1;
  bool parallel_direct = true;
  bool writeback = true;  // Whether write(2) may leave its data in the kernel's cache.
};

// The server calls back to the daemon through these.
struct ServerHooks {
  ControlHandler control;

  // This is called once, when the kernel's handshake has been answered.
  std::function<void()> serving;

  // This is called with the first request, and whenever the free space has changed much.
  std::function<void(uint64_t free_bytes)> free_space_changed;

  // Returns the most dirty data that the kernel would keep for this mount. It must not wait.
  std::function<uint64_t()> dirty_limit_bytes;

  // This is called on a short-lived thread that is about to wait in the kernel until we have served
  // some requests.
  std::function<void()> before_waiting;

  // This is asked at each statfs. Once it has returned true, the kernel's cache takes no more
  // writes.
  std::function<bool()> is_cutting_off;

  // This is called whenever the kernel has no request waiting for us, and holds none back.
  std::function<void()> caught_up;

  // This is called under the core lock, whenever requests have died down for a few seconds.
  std::function<void()> lull = [] {};

  // This is called once, on the thread that called serve_fuse(), when the last request has been
  // answered. Close the volume here. Where the kernel lets umount wait for the daemon, umount waits
  // for this.
  std::function<void()> finish;
};

// Returns after the file system has been unmounted and `finish` has run. The calling thread's
// EventLoop is the first of the loops. It does not close `fuse_fd`.
Status serve_fuse(Core& core, Volume& volume, int fuse_fd, const ServerSettings& settings,
                  const ServerHooks& hooks);

}  // namespace mostfs
