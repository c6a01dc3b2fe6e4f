#pragma once

#include <string_view>

#include "fs/daemon/mount_request.h"

namespace mostfs {

// Changes a mount that is serving. The kernel's flags become those of the request. Live options
// change only if `option_list` names them, and all others keep the values that they were mounted
// with.
Status remount(const MountRequest& request, std::string_view option_list);

}  // namespace mostfs
