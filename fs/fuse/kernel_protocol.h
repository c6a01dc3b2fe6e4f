// These functions work on the raw messages, to do what libfuse 3.14 cannot do for us.
#pragma once

#include <fuse_lowlevel.h>
#include <sys/stat.h>

#include "extent/device/buffer.h"

namespace mostfs {

// What a request says that libfuse does not pass on.
struct RequestExtras {
  bool is_destroy = false;
  bool is_tmpfile = false;    // It is presented to libfuse as a CREATE.
  bool is_syncfs = false;     // It is presented as an FSYNCDIR.
  bool is_statx = false;      // It is presented as a GETATTR.
  bool drop_set_ids = false;  // Only WRITE and SETATTR can ask for this.
};

struct KernelAbilities {
  bool can_skip_opendir = false;

  // From Linux 6.6, the kernel writes and drops cached pages before I/O that bypasses them.
  bool has_coherent_direct_io = false;

  // From Linux 6.16, a page that is being written back can be waited for.
  bool tracks_writeback = false;
};

// Call it while libfuse handles the INIT request.
KernelAbilities abilities_offered(const fuse_conn_info& connection);

// A write's payload follows this many bytes of headers.
constexpr size_t kWriteHeaderBytes = 80;

// Call it before libfuse sees the request. It may rewrite the opcode.
RequestExtras inspect_request(Bytes request);

// Makes the session answer on `fd`, and ask in its handshake for the features that libfuse cannot.
int attach_session(fuse_session* session, int fd);

// Opens a file so that its I/O bypasses the page cache, and its writes run in parallel.
void reply_parallel_open(fuse_req_t request, fuse_file_info file);

void reply_statx(fuse_req_t request, const struct statx& status, uint64_t valid_seconds);

// Asks the kernel to evict an inode that nothing uses. It fails before Linux 6.18.
Status notify_prune(fuse_session* session, fuse_ino_t inode);

}  // namespace mostfs
