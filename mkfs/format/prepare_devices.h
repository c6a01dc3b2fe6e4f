// What mkfs.mostfs does before it formats: refuse, create, and wipe.
#pragma once

#include <optional>
#include <string>

#include "extent/member/members.h"

namespace mostfs {

struct TargetDevice {
  std::string path;

  // An image file is created with this size, or given it. Of a block device, only this much is
  // used.
  std::optional<uint64_t> size_bytes;
};

// Locks both devices and erases the signatures on them. Every check on both comes before the first
// write, and a refusal leaves no new file behind. `force` permits destroying what they hold;
// nothing permits a device that is in use.
Result<Members> prepare_devices(const PerTier<TargetDevice>& targets, bool force);

}  // namespace mostfs
