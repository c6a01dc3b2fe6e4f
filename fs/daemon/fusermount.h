#pragma once

#include "extent/runtime/unique_fd.h"
#include "fs/daemon/mount_request.h"

namespace mostfs {

// Has the set-user-ID program fusermount3 make the mount, which is then always nosuid and nodev.
// Returns the connection. No other thread may start a program meanwhile.
Result<UniqueFd> mount_with_fusermount(const MountRequest& request);

}  // namespace mostfs
