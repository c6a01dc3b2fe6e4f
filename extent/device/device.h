#pragma once

#include <string>

#include "extent/device/buffer.h"
#include "extent/runtime/result.h"
#include "extent/runtime/task.h"
#include "extent/units.h"

namespace mostfs {

// A disk with a volatile cache. Offsets, sizes and memory are aligned to blocks.
class Device {
 public:
  virtual ~Device() = default;

  virtual const std::string& path() const = 0;
  virtual uint64_t size_bytes() const = 0;

  // These transfer everything or fail, with an error that names the device and the place.
  Task<Status> read(DeviceOffset offset, Bytes into);
  Task<Status> write(DeviceOffset offset, ConstBytes from);

  // Makes durable every write that had finished when it was called.
  virtual Task<Status> flush() = 0;

  // Says that those bytes are not needed. Fails with `unsupported` if the device does not care.
  virtual Task<Status> discard(DeviceOffset offset, uint64_t bytes);

  // Whether it is an image file, whose holes can be written only while the host's disk has room.
  virtual bool is_sparse() const { return false; }
  // Gives those bytes of such a device their room on the host. Their contents do not change.
  virtual Task<Status> back(DeviceOffset offset, uint64_t bytes);
  // How much room the host has left, or UINT64_MAX if the device has no holes to fill.
  virtual Task<Result<uint64_t>> free_bytes_on_host();

  // Brings size_bytes() up to date, for a device that was enlarged while it was open.
  virtual Status measure() { return success(); }

 private:
  // These may transfer less than they were asked to.
  virtual Task<Result<size_t>> read_some(DeviceOffset offset, Bytes into) = 0;
  virtual Task<Result<size_t>> write_some(DeviceOffset offset, ConstBytes from) = 0;

  Status check_progress(const Result<size_t>& moved, const char* verb, DeviceOffset offset) const;
};

}  // namespace mostfs
