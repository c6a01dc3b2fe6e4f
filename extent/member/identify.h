#pragma once

#include "extent/device/file_device.h"
#include "extent/member/superblock.h"

namespace mostfs {

// The device's newest superblock, by blocking reads. It fails as newest_superblock() does, or with
// the error of a read if no copy is readable, and names the device.
Result<Superblock> identify(const FileDevice& device);

}  // namespace mostfs
