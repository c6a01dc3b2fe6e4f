// What the daemon asks of the kernel when a mount begins.
#pragma once

#include <fuse_lowlevel.h>

namespace mostfs {

// The kernel's default of 12 would cap readahead, writeback and asynchronous direct I/O.
constexpr unsigned kBackgroundRequests = 1024;

// The handler of the INIT request. `session` is the mount's Session.
void negotiate(void* session, fuse_conn_info* connection);

}  // namespace mostfs
