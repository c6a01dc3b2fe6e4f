// Keeps two programs from using one device.
//
// Between mostfs programs this is a lock on the open file: shared if it is open for reading only.
// Further locks say what the holder is doing, so that the next program knows whether to wait. All
// of them end with the process, after its last write. Against everything else, block devices are
// also opened exclusively.
#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "extent/runtime/result.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs {

class DeviceLock {
 public:
  // `fd` is the open device, and must outlive the lock.
  DeviceLock(std::string path, int fd) : path_(std::move(path)), fd_(fd) {}

  // Waits for a daemon that is finishing. Fails with `busy` for any other user of the device.
  // `route` is the path by which it was opened.
  Status acquire(const std::string& route);

  // What a daemon tells those who want the device. `mount` is the st_dev of its files.
  void announce_serving(dev_t mount) const;
  void announce_finishing() const;

  // A fuseblk mount locks the block device itself, and fails if we do.
  void yield_to_kernel() { exclusive_.clear(); }
  Status take_back_from_kernel() { return hold_exclusively(path_); }

  void release();

 private:
  Status lock_out_other_programs() const;
  Status hold_exclusively(const std::string& route);

  std::string path_;
  int fd_;
  std::vector<UniqueFd> exclusive_;
};

}  // namespace mostfs
