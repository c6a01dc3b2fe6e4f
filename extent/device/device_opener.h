#pragma once

#include <optional>

#include "extent/device/device.h"

namespace mostfs {

// A mounted volume gets a device for a replacement from here. The opener owns the devices.
class DeviceOpener {
 public:
  virtual ~DeviceOpener() = default;

  // Opens the device and takes its DeviceLock for writing, but writes nothing. `proof` is a
  // descriptor of the device that the administrator has in mind, and `path` must lead to that one.
  // There is none for a path from the volume's own records, which may lead only to a device that a
  // replacement has marked.
  virtual Task<Result<Device*>> open(std::string path, std::optional<int> proof) = 0;

  // Erases the signatures of whatever it held. Without `force` it fails if there are any.
  virtual Task<Status> clear(Device& device, bool force) = 0;

  // Closes a device, which may also be a member with which the volume was opened. No request to it
  // may be under way.
  virtual void close(Device& device) = 0;
};

}  // namespace mostfs
