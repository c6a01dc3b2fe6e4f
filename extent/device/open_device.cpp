#include "extent/device/open_device.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>

#include <mutex>

#include "extent/runtime/log.h"

namespace mostfs {
namespace {

Status check_block_device(const std::string& path, int fd, Access access) {
  int sector_bytes = 0;
  int write_protected = 0;
  if (::ioctl(fd, BLKSSZGET, &sector_bytes) != 0 || ::ioctl(fd, BLKROGET, &write_protected) != 0) {
    return Error::from_errno(errno, path);
  }
  if (static_cast<uint64_t>(sector_bytes) > kBlockBytes) {
    return Error(Errc::unsupported, fmt::format("{} has sectors of {} bytes; the most is {}", path,
                                                sector_bytes, kBlockBytes));
  }
  if (write_protected != 0 && access == Access::read_write) {
    return Error(Errc::read_only, path + " is write-protected");
  }
  return success();
}

// Some file systems accept the flag and then refuse the I/O, or want more alignment than ours.
bool enable_direct_io(int fd) {
  if (::fcntl(fd, F_SETFL, O_DIRECT) != 0) return false;
  const Buffer block(kBlockBytes);
  if (::pread(fd, block.data(), block.size(), 0) >= 0 || errno != EINVAL) return true;
  ::fcntl(fd, F_SETFL, 0);
  return false;
}

Result<std::unique_ptr<FileDevice>> open_unlocked(const DevicePlace& place, Access access) {
  const std::string& path = place.path;
  TRY_ASSIGN(UniqueFd fd, open_device_file(place, access));
  if (is_block_device(place.route)) TRY(check_block_device(path, fd.get(), access));
  const off_t size_bytes = ::lseek(fd.get(), 0, SEEK_END);
  if (size_bytes < 0) return Error::from_errno(errno, path);
  return std::make_unique<FileDevice>(path, std::move(fd), static_cast<uint64_t>(size_bytes));
}

}  // namespace

std::string route_to(int fd) {
  return fmt::format("/proc/self/fd/{}", fd);
}

Result<UniqueFd> open_device_file(const DevicePlace& place, Access access) {
  const std::string& path = place.path;
  struct stat status{};
  if (::stat(place.route.c_str(), &status) != 0) return Error::from_errno(errno, path);
  if (!S_ISBLK(status.st_mode) && !S_ISREG(status.st_mode)) {
    return Error(Errc::invalid, path + " is neither a block device nor a regular file");
  }
  // O_NONBLOCK keeps a drive without a medium from waiting for one.
  const int mode = access == Access::read_only ? O_RDONLY : O_RDWR;
  const UniqueFd opened(::open(place.route.c_str(), mode | O_NONBLOCK | O_CLOEXEC));
  if (!opened.valid()) return Error::from_errno(errno, path);

  // If standard error was closed and the device took its number, a message would overwrite it.
  UniqueFd fd(::fcntl(opened.get(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1));
  if (!fd.valid() || ::fcntl(fd.get(), F_SETFL, 0) != 0) return Error::from_errno(errno, path);
  return fd;
}

Result<std::unique_ptr<FileDevice>> open_device(const std::string& path, Access access) {
  return open_device(DevicePlace{path, path}, access);
}

Result<std::unique_ptr<FileDevice>> open_device(const DevicePlace& place, Access access) {
  TRY_ASSIGN(auto device, open_unlocked(place, access));
  TRY(device->lock().acquire(place.route));
  if (!enable_direct_io(device->fd())) {
    static std::once_flag reported;
    std::call_once(reported, [&] {
      log(Severity::warning,
          place.path + " does not support O_DIRECT; using the page cache instead");
    });
  }
  return device;
}

Result<std::unique_ptr<FileDevice>> peek_at_device(const std::string& path) {
  return peek_at_device(DevicePlace{path, path});
}

Result<std::unique_ptr<FileDevice>> peek_at_device(const DevicePlace& place) {
  TRY_ASSIGN(auto device, open_unlocked(place, Access::read_only));
  enable_direct_io(device->fd());
  return device;
}

bool is_block_device(const std::string& path) {
  struct stat status{};
  return ::stat(path.c_str(), &status) == 0 && S_ISBLK(status.st_mode);
}

bool is_same_device(const std::string& one, const std::string& another) {
  struct stat first{};
  struct stat second{};
  if (::stat(one.c_str(), &first) != 0 || ::stat(another.c_str(), &second) != 0) return false;
  if (S_ISBLK(first.st_mode) && S_ISBLK(second.st_mode)) return first.st_rdev == second.st_rdev;
  return first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

}  // namespace mostfs
