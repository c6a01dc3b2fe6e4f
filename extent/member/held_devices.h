// HeldDevices owns the devices whose DeviceLock a daemon holds: the members, and one that is to
// replace a member.
#pragma once

#include <vector>

#include "extent/device/device_opener.h"
#include "extent/member/members.h"

namespace mostfs {

class HeldDevices final : public DeviceOpener {
 public:
  explicit HeldDevices(Members members);

  // `path` must be that of a device that is held.
  DeviceLock& lock_of(const std::string& path) const;

  // These call the functions of the same names on the DeviceLock of every device. A device that is
  // opened later announces that it is serving, too.
  void announce_serving(dev_t mount);
  void announce_finishing() const;
  void release() const;

  Task<Result<Device*>> open(std::string path, std::optional<int> proof) override;
  Task<Status> clear(Device& device, bool force) override;
  void close(Device& device) override;

 private:
  std::vector<std::unique_ptr<FileDevice>> devices_;
  std::optional<dev_t> mount_;
};

}  // namespace mostfs
