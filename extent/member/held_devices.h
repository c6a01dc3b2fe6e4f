// The devices that a daemon has locked: the members, and one that is to replace a member.
#pragma once

#include <vector>

#include "extent/device/device_opener.h"
#include "extent/member/members.h"

namespace mostfs {

class HeldDevices final : public DeviceOpener {
 public:
  explicit HeldDevices(Members members);

  // Of a device that is held.
  DeviceLock& lock_of(const std::string& path) const;

  // As for DeviceLock, of every device, and of those that are opened later.
  void announce_serving(dev_t mount);
  void announce_finishing() const;
  void release() const;

  Task<Result<Device*>> open(std::string path, std::optional<int> witness) override;
  Task<Status> clear(Device& device, bool force) override;
  void close(Device& device) override;

 private:
  std::vector<std::unique_ptr<FileDevice>> devices_;
  std::optional<dev_t> mount_;
};

}  // namespace mostfs
