#pragma once

#include "extent/device/file_device.h"
#include "extent/member/superblock.h"

namespace mostfs {

// Reads the device's newest superblock, with blocking calls. It fails as newest_superblock() does,
// or with the error of a read if no copy is readable. The error names the device.
Result<Superblock> identify(const FileDevice& device);

}  // namespace mostfs
