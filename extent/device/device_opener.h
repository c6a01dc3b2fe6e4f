#pragma once

#include <optional>

#include "extent/device/device.h"

namespace mostfs {

// Where a mounted volume gets another device from. The opener owns the devices.
class DeviceOpener {
 public:
  virtual ~DeviceOpener() = default;

  // Locks it for writing, and writes nothing. `witness` is a descriptor of the device that whoever
  // asks has in mind, and `path` must lead to that one. There is none for a path from the volume's
  // own records, which may lead only to a device that a replacement has marked.
  virtual Task<Result<Device*>> open(std::string path, std::optional<int> witness) = 0;

  // Erases the signatures of whatever it held. Without `force` it fails if there are any.
  virtual Task<Status> clear(Device& device, bool force) = 0;

  // Also for a member with which the volume was opened. No request to it is under way.
  virtual void close(Device& device) = 0;
};

}  // namespace mostfs
