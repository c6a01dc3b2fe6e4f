#include "extent/device/file_device.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include <array>

#include "extent/runtime/blocking.h"
#include "extent/runtime/event_loop.h"

namespace mostfs {
namespace {

bool is_regular_file(int fd) {
  struct stat status{};
  return ::fstat(fd, &status) == 0 && S_ISREG(status.st_mode);
}

// Punching a hole in a block device would write zeros where it cannot discard.
int discard_blocking(int fd, uint64_t offset, uint64_t bytes) {
  std::array range = {offset, bytes};
  if (!is_regular_file(fd)) return ::ioctl(fd, BLKDISCARD, range.data());
  return ::fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
                     static_cast<off_t>(bytes));
}

}  // namespace

FileDevice::FileDevice(std::string path, UniqueFd fd, uint64_t size_bytes)
    : path_(std::move(path)),
      fd_(std::move(fd)),
      size_bytes_(size_bytes),
      is_image_(is_regular_file(fd_.get())),
      lock_(path_, fd_.get()) {}

// A failed flush is never repeated, since the kernel reports a lost write to one flush only.
Task<Status> FileDevice::flush() {
  FileOperation operation{FileOperation::Kind::flush, fd()};
  const int64_t result = co_await EventLoop::perform(operation);
  if (result < 0) co_return Error::from_errno(static_cast<int>(-result), path_ + ": cannot flush");
  co_return success();
}

Task<Status> FileDevice::discard(DeviceOffset offset, uint64_t bytes) {
  return run_blocking([=, this]() -> Status {
    if (discard_blocking(fd(), raw(offset), bytes) == 0) return success();
    return Error::from_errno(errno, path_ + ": cannot discard");
  });
}

// Where the host's file system cannot set room aside, there is nothing better to do than to go on.
// Such file systems give various errors, so only those that mean a lack of room count.
Task<Status> FileDevice::back(DeviceOffset offset, uint64_t bytes) {
  return run_blocking([=, this]() -> Status {
    const int result = ::fallocate(fd(), FALLOC_FL_KEEP_SIZE, static_cast<off_t>(raw(offset)),
                                   static_cast<off_t>(bytes));
    if (result == 0 || (errno != ENOSPC && errno != EDQUOT)) return success();
    return Error::from_errno(errno, path_ + ": cannot set room aside for metadata");
  });
}

Task<Result<uint64_t>> FileDevice::free_bytes_on_host() {
  struct statvfs host{};
  struct stat image{};
  const std::function<Status()> ask = [&]() -> Status {
    if (::fstatvfs(fd(), &host) == 0 && ::fstat(fd(), &image) == 0) return success();
    return Error::from_errno(errno, path_);
  };
  CO_TRY(co_await run_blocking(ask));
  const uint64_t free_bytes = host.f_bavail * host.f_frsize;
  const auto hole_bytes =
      static_cast<uint64_t>(std::max<int64_t>(image.st_size - image.st_blocks * 512, 0));
  // A file system that has no size, such as ramfs, reports no blocks at all.
  if (host.f_blocks == 0 || hole_bytes == 0) co_return UINT64_MAX;
  co_return free_bytes;
}

Status FileDevice::measure() {
  const off_t end = ::lseek(fd(), 0, SEEK_END);
  if (end < 0) return Error::from_errno(errno, path_);
  size_bytes_ = static_cast<uint64_t>(end);
  return success();
}

Task<Result<size_t>> FileDevice::read_some(DeviceOffset offset, Bytes into) {
  return transfer(FileOperation::Kind::read, offset, into);
}

Task<Result<size_t>> FileDevice::write_some(DeviceOffset offset, ConstBytes from) {
  const Bytes only_read(const_cast<std::byte*>(from.data()), from.size());
  return transfer(FileOperation::Kind::write, offset, only_read);
}

Task<Result<size_t>> FileDevice::transfer(FileOperation::Kind kind, DeviceOffset offset,
                                          Bytes data) {
  FileOperation operation{kind, fd(), raw(offset), data};
  for (;;) {
    const int64_t result = co_await EventLoop::perform(operation);
    if (result >= 0) co_return static_cast<size_t>(result);
    if (result != -EINTR && result != -EAGAIN) co_return static_cast<Errc>(-result);
  }
}

}  // namespace mostfs
