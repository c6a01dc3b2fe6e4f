// Opens the two devices of a volume. These calls block, need no EventLoop, and write nothing.
#pragma once

#include <memory>
#include <string>

#include "extent/device/open_device.h"
#include "extent/runtime/clock.h"

namespace mostfs {

using Members = PerTier<std::unique_ptr<FileDevice>>;

struct MemberRequest {
  std::string device;   // This may be either member.
  std::string partner;  // If this is empty, the other member is searched for.
  Access access = Access::read_write;
  Duration wait{};  // A member that is not there yet gets so long to appear.
  std::string node_directory = "/dev";
  bool degraded = false;  // If the partner cannot be had, it is left null.
};

// Opens and locks both members, whichever way round they were given. A device that is in use, given
// twice, foreign, stale, reformatted or cut short is refused by name.
Result<Members> open_members(const MemberRequest& request);

// Whether an error of open_members() can mean that a device is gone, blank or unreadable.
bool suggests_lost_device(const Error& error);

inline PerTier<Device*> devices_of(const Members& members) {
  return {members.performance.get(), members.capacity.get()};
}

}  // namespace mostfs
