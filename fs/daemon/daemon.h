// The life of one mount: open the devices and the volume, mount, serve, close.
#pragma once

#include <functional>

#include "fs/daemon/mount_request.h"

namespace mostfs {

// Calls `serving` once the file system answers requests, and returns after it has been unmounted.
// The process must have no other thread yet.
Status run_daemon(const MountRequest& request, const std::function<void()>& serving);

}  // namespace mostfs
