// Keeps two programs from using one device.
//
// Between mostfs programs this is an advisory lock on the open file, which is shared if the file is
// open for reading only. Locks on further bytes say what the holder is doing, so that the next
// program knows whether to wait. All of them end with the process, after its last write. To keep
// all other programs out, block devices are also opened exclusively. None of this has to do with
// the core lock, which is between the threads of one process.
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

  // Locks the device. It waits for a daemon that is finishing, and fails with `busy` for any other
  // user of the device. `route` is the path by which the device was opened.
  Status acquire(const std::string& route);

  // With these, a daemon tells those who want the device what it is doing. `mount` is the st_dev of
  // its files.
  void announce_serving(dev_t mount) const;
  void announce_finishing() const;

  // A fuseblk mount opens the block device exclusively itself, and fails if we have it open in that
  // way. The advisory locks stay.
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
