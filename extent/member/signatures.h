// The marks by which file systems, RAID members and partition tables are recognised.
#pragma once

#include <optional>
#include <string>

#include "extent/device/file_device.h"
#include "extent/member/superblock.h"

namespace mostfs {

// These calls block, and no other I/O to the device may be under way.

// Describes what the device holds, for example "a signature of ext4". It returns nothing if the
// device holds nothing that is known.
Result<std::optional<std::string>> describe_contents(const FileDevice& device);

// Fails if the device has a signature, or if that cannot be told. The error suggests `force_flag`.
Status check_holds_nothing(const FileDevice& device, std::string_view force_flag);

// Another program's mkfs can leave one of our superblocks standing, and writing to that member
// would destroy the new owner's data. Nothing that a user can have stored counts as a signature.
// A device that cannot be probed all over passes with a warning, since it may have to be mounted in
// order to be replaced.
Status check_not_reformatted(const FileDevice& member, const Superblock& superblock, Tier tier);

// Erases every known signature, ours included, durably.
Status wipe_signatures(const FileDevice& device);

}  // namespace mostfs
