// Asks libblkid about the whole of a device. Given only a part, it leaves out what it does not
// expect on so small a device, such as LVM, RAID and ZFS. These calls block, and no other I/O to
// the device may be under way.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "extent/device/file_device.h"

namespace mostfs {

struct Signature {
  std::string description;         // For example "a signature of ext4".
  std::optional<uint64_t> offset;  // Its magic number is here, if it has one.
};

struct Findings {
  std::vector<Signature> signatures;
  Status completeness;  // The first error that may have hidden another signature.
};

Findings find_signatures(const FileDevice& device);

// Erases the magic numbers that can be found, and returns how many there were.
Result<size_t> erase_signatures(const FileDevice& device);

}  // namespace mostfs
