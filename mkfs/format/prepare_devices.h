// Before it formats, mkfs.mostfs checks the devices, creates missing images, and wipes signatures.
#pragma once

#include <optional>
#include <string>

#include "extent/member/members.h"
#include "extent/member/udev.h"

namespace mostfs {

struct TargetDevice {
  std::string path;

  // An image file is created with this size, or given it. Of a block device, only this much is
  // used.
  std::optional<uint64_t> size_bytes;
};

// Whether what the devices hold may be destroyed.
enum class Overwrite { refuse, allow };

// The members are declared first, so that udev is let in before they are closed.
struct PreparedDevices {
  Members members;
  UdevLock udev_lock;
};

// Locks both devices and erases the signatures on them. Every check on both comes before the first
// write, and a refusal leaves no new file behind. A device that is in use is always refused.
Result<PreparedDevices> prepare_devices(const PerTier<TargetDevice>& targets, Overwrite overwrite);

}  // namespace mostfs
