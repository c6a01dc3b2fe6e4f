// Opens devices by their paths. These calls block, and need no EventLoop.
#pragma once

#include <memory>
#include <string>

#include "extent/device/file_device.h"

namespace mostfs {

enum class Access { read_only, read_write };

// A device that goes by `path`, in messages and in the status, but is opened by way of `route`.
struct DevicePlace {
  std::string path;
  std::string route;
};

// A path that leads to the very file that the descriptor is of, for as long as that stays open.
std::string route_to(int fd);

// Opens the device without locking it. Anything but a block device or a regular file is refused
// unopened.
Result<UniqueFd> open_device_file(const DevicePlace& place, Access access);

// Opens a block device or an image file and acquires its lock. Where O_DIRECT does not work, it
// says so once and goes through the page cache.
Result<std::unique_ptr<FileDevice>> open_device(const std::string& path, Access access);
Result<std::unique_ptr<FileDevice>> open_device(const DevicePlace& place, Access access);

// Opens a device that may be in use, or somebody else's, in order to look at it. It is read-only
// and not locked, and nothing is logged.
Result<std::unique_ptr<FileDevice>> peek_at_device(const std::string& path);
Result<std::unique_ptr<FileDevice>> peek_at_device(const DevicePlace& place);

bool is_block_device(const std::string& path);

// This sees through links, and through two nodes for one block device.
bool is_same_device(const std::string& one, const std::string& another);

}  // namespace mostfs
