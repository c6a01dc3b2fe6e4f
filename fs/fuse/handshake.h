// What the daemon asks of the kernel when a mount begins.
#pragma once

#include <fuse_lowlevel.h>

namespace mostfs {

// The kernel's default of 12 would cap readahead, writeback and asynchronous direct I/O. All
// files share these places, so those that wait for a stalled device must not be able to fill them.
constexpr unsigned kBackgroundRequests = 8192;

// The handler of the INIT request. `session` is the mount's Session.
void negotiate(void* session, fuse_conn_info* connection);

}  // namespace mostfs
