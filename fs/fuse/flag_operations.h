// The ioctls behind chattr and lsattr.
#pragma once

#include <fuse_lowlevel.h>

#include "extent/device/buffer.h"
#include "extent/units.h"

namespace mostfs {

// Whether the kernel itself makes this ioctl, to get or set the flags of an inode. `argument` is
// the pointer that the caller passed.
bool is_flags_ioctl(unsigned command, const void* argument);

void serve_flags_ioctl(fuse_req_t request, InodeId id, unsigned command, ConstBytes input);

}  // namespace mostfs
