// The marks by which file systems, RAID members and partition tables are recognised.
#pragma once

#include <optional>
#include <string>

#include "extent/device/file_device.h"
#include "extent/meta/superblock.h"

namespace mostfs {

// For example "a signature of ext4". Nothing if the device holds nothing that is known.
Result<std::optional<std::string>> describe_contents(const FileDevice& device);

// Another program's mkfs can leave one of our superblocks standing, and writing to that member
// would destroy the new owner's data. A device that cannot be probed passes.
Status check_not_reformatted(const FileDevice& member, const Superblock& superblock, Tier tier);

// Erases every known signature, ours included, durably.
Status wipe_signatures(const FileDevice& device);

}  // namespace mostfs
