#pragma once

#include "extent/device/device.h"
#include "extent/device/device_lock.h"
#include "extent/runtime/io_engine.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

// An open block device or image file. Its I/O goes through the calling thread's EventLoop.
class FileDevice final : public Device {
 public:
  FileDevice(std::string path, UniqueFd fd, uint64_t size_bytes);

  const std::string& path() const override { return path_; }
  uint64_t size_bytes() const override { return size_bytes_; }
  int fd() const { return fd_.get(); }
  DeviceLock& lock() { return lock_; }

  // Sets how much of the device is used. It does not change the device.
  void set_size_bytes(uint64_t size_bytes) { size_bytes_ = size_bytes; }

  Task<Status> flush() override;
  Task<Status> discard(DeviceOffset offset, uint64_t bytes) override;
  bool is_sparse() const override { return is_image_; }
  Task<Status> back(DeviceOffset offset, uint64_t bytes) override;
  Task<Result<uint64_t>> free_bytes_on_host() override;
  Status measure() override;

 private:
  Task<Result<size_t>> read_some(DeviceOffset offset, Bytes into) override;
  Task<Result<size_t>> write_some(DeviceOffset offset, ConstBytes from) override;
  Task<Result<size_t>> transfer(FileOperation::Kind kind, DeviceOffset offset, Bytes data);

  std::string path_;
  UniqueFd fd_;
  uint64_t size_bytes_;
  bool is_image_;
  DeviceLock lock_;
};

}  // namespace mostfs
