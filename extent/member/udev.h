// What udev needs from us. It keeps the database that lsblk shows, and the links in /dev/disk by
// which UUID= and LABEL= are found. libblkid does not know mostfs, so our own rule fills them in.
#pragma once

#include <string>
#include <vector>

#include "extent/device/file_device.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

// Returns a member's properties, as lines of KEY=VALUE. It fails for any other device, and for a
// member that another program has formatted since.
Result<std::string> udev_properties(const FileDevice& device);

// Asks udev to look at a block device again. It does that by itself only when a writer closes one.
void announce_to_udev(const FileDevice& device);

// While this exists, udev leaves the devices alone, and so never sees one half written. It must end
// before they are closed, since that is when udev looks again.
class UdevLock {
 public:
  UdevLock() = default;

  // Takes flock(LOCK_EX) on the whole disk of each block device. The lock is advisory, and our
  // caller may hold it for us, as `udevadm lock` does. So one that cannot be had within a few
  // seconds is left out, with a warning.
  explicit UdevLock(const std::vector<const FileDevice*>& devices);

 private:
  std::vector<UniqueFd> disks_;
};

}  // namespace mostfs
