#include "extent/member/held_devices.h"

#include <fmt/core.h>

#include <algorithm>

#include "extent/member/signatures.h"
#include "extent/runtime/blocking.h"

namespace mostfs {

HeldDevices::HeldDevices(Members members) {
  for (const Tier tier : kTiers) {
    if (members[tier]) devices_.push_back(std::move(members[tier]));
  }
}

DeviceClaim& HeldDevices::claim_of(const std::string& path) const {
  const auto found = std::ranges::find(devices_, path, &FileDevice::path);
  INVARIANT(found != devices_.end());
  return (*found)->claim();
}

void HeldDevices::announce_serving(dev_t mount) {
  mount_ = mount;
  for (const auto& device : devices_) device->claim().announce_serving(mount);
}

void HeldDevices::announce_finishing() const {
  for (const auto& device : devices_) device->claim().announce_finishing();
}

void HeldDevices::release() const {
  for (const auto& device : devices_) device->claim().release();
}

Task<Result<Device*>> HeldDevices::open(std::string path, std::optional<int>) {
  std::unique_ptr<FileDevice> opened;
  const std::function<Status()> call = [&]() -> Status {
    TRY_ASSIGN(opened, open_device(path, Access::read_write));
    return success();
  };
  CO_TRY(co_await run_blocking(call));
  if (mount_) opened->claim().announce_serving(*mount_);
  co_return devices_.emplace_back(std::move(opened)).get();
}

Task<Status> HeldDevices::clear(Device& device, bool force) {
  return run_blocking([&file = static_cast<FileDevice&>(device), force]() -> Status {
    if (!force) {
      TRY_ASSIGN(const std::optional<std::string> contents, describe_contents(file));
      if (contents) {
        return Error(Errc::exists, fmt::format("{} holds {}; use --force to overwrite it",
                                               file.path(), *contents));
      }
    }
    return wipe_signatures(file);
  });
}

void HeldDevices::close(Device& device) {
  std::erase_if(devices_, [&](const auto& each) { return each.get() == &device; });
}

}  // namespace mostfs
