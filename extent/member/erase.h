// Makes a device cease to be a member. wipefs cannot, since libblkid does not know mostfs.
#pragma once

#include "extent/device/file_device.h"

namespace mostfs {

// Succeeds if the device has a superblock of ours, sound or not, or the mark of a replacement.
Status check_has_our_marks(const FileDevice& device);

// Zeroes those marks durably. It writes nothing else, so whatever another program has put on the
// device since stays whole. These calls block.
Status erase_our_marks(const FileDevice& device);

}  // namespace mostfs
