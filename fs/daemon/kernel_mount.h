// Asks the kernel for a FUSE mount, and adjusts its cache.
#pragma once

#include "extent/device/device_lock.h"
#include "extent/runtime/unique_fd.h"
#include "fs/daemon/mount_request.h"

namespace mostfs {

struct KernelMount {
  UniqueFd connection;  // /dev/fuse, non-blocking. Closing it fails every request.
  dev_t number = 0;     // The st_dev of its files.
  bool on_block_device = false;
};

// Root mounts a block device as fuseblk, where umount waits for the daemon. The kernel then holds
// that device exclusively in place of `lock`, which is the DeviceLock of request.device. Other
// users mount through fusermount3.
Result<KernelMount> mount_in_kernel(const MountRequest& request, DeviceLock& lock);

// The kernel gives FUSE little readahead. Root can raise it, once the handshake is over.
void raise_readahead(const KernelMount& mount);

// The kernel gives FUSE 1% of the budget for dirty pages. Root can raise that, and keeps it below
// the free space so that ENOSPC does not come late. Returns the budget that is in force afterwards,
// in bytes.
uint64_t budget_dirty_pages(const KernelMount& mount, uint64_t free_bytes);

// The MS_ flags that the options stand for.
unsigned long mount_flags(const Options& options);

}  // namespace mostfs
