#include "extent/member/held_devices.h"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>

#include "extent/format/codec.h"
#include "extent/member/signatures.h"
#include "extent/member/udev.h"
#include "extent/runtime/blocking.h"

namespace mostfs {
namespace {

// This only looks for the mark of some replacement. CopyMap checks that it is this volume's, once
// the device is locked.
Status check_marked_as_successor(const DevicePlace& place) {
  TRY_ASSIGN(const auto device, peek_at_device(place));
  const Buffer block(kBlockBytes);
  const auto offset = static_cast<off_t>(raw(format::kCopyMapOffset));
  const ssize_t bytes = ::pread(device->fd(), block.data(), block.size(), offset);
  if (bytes < 0) return Error::from_errno(errno, place.path);
  const std::string_view magic(format::kCopyMapMagic.data(), format::kCopyMapMagic.size());
  if (format::as_text(block.bytes().first(bytes)).starts_with(magic)) return success();
  return Error(Errc::stale, place.path + " is not the device that was being filled");
}

Status check_proof(const DevicePlace& place, int proof) {
  if (is_same_device(place.route, route_to(proof))) return success();
  return Error(Errc::invalid,
               fmt::format("to the daemon, {} is not the device that it is to you; use a path that "
                           "leads to it in the daemon's mount namespace too",
                           place.path));
}

// The path is followed once, so that what is checked is also what is opened.
Result<std::unique_ptr<FileDevice>> open_successor(const std::string& path,
                                                   std::optional<int> proof) {
  const UniqueFd found(::open(path.c_str(), O_PATH | O_CLOEXEC));
  if (!found.valid()) return Error::from_errno(errno, "the daemon cannot reach " + path);
  const DevicePlace place{path, route_to(found.get())};
  TRY(proof ? check_proof(place, *proof) : check_marked_as_successor(place));
  return open_device(place, Access::read_write);
}

}  // namespace

HeldDevices::HeldDevices(Members members) {
  for (const Tier tier : kTiers) {
    if (members[tier]) devices_.push_back(std::move(members[tier]));
  }
}

DeviceLock& HeldDevices::lock_of(const std::string& path) const {
  const auto found = std::ranges::find(devices_, path, &FileDevice::path);
  INVARIANT(found != devices_.end());
  return (*found)->lock();
}

void HeldDevices::announce_serving(dev_t mount) {
  mount_ = mount;
  for (const auto& device : devices_) device->lock().announce_serving(mount);
}

void HeldDevices::announce_finishing() const {
  for (const auto& device : devices_) device->lock().announce_finishing();
}

void HeldDevices::release() const {
  for (const auto& device : devices_) device->lock().release();
}

Task<Result<Device*>> HeldDevices::open(std::string path, std::optional<int> proof) {
  std::unique_ptr<FileDevice> opened;
  const std::function<Status()> call = [&]() -> Status {
    TRY_ASSIGN(opened, open_successor(path, proof));
    return success();
  };
  CO_TRY(co_await run_blocking(call));
  if (mount_) opened->lock().announce_serving(*mount_);
  co_return devices_.emplace_back(std::move(opened)).get();
}

Task<Status> HeldDevices::clear(Device& device, bool force) {
  return run_blocking([&file = static_cast<FileDevice&>(device), force]() -> Status {
    if (!force) TRY(check_holds_nothing(file, "--force"));
    const UdevLock lock({&file});
    return wipe_signatures(file);
  });
}

void HeldDevices::close(Device& device) {
  std::erase_if(devices_, [&](const auto& each) { return each.get() == &device; });
  // A replacement has ended, and the links to the volume may have to move.
  for (const auto& member : devices_) announce_to_udev(*member);
}

}  // namespace mostfs
