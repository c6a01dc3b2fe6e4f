// Checks all of a volume's metadata against itself, and repairs it. It runs on any two Devices.
#pragma once

#include <functional>
#include <memory>

#include "extent/device/device.h"
#include "extent/runtime/scheduler.h"
#include "mkfs/fsck/problem.h"

namespace mostfs {

// Returns the problems of a volume that is not mounted, and writes nothing. A volume that lost
// power and only needs its journal replayed has none. It fails if the devices are not one volume.
Task<Result<std::vector<Problem>>> check_volume(Scheduler& scheduler, PerTier<Device*> devices);

// Whether a full check is called for: the volume is marked as damaged, has a bad superblock, or
// would not mount. It reads no more than a mount does.
Task<bool> needs_check(Scheduler& scheduler, PerTier<Device*> devices);

class Checker {
 public:
  using Progress = std::function<void(std::string_view pass, double share_done)>;

  struct Totals {
    uint64_t inodes = 0;
    uint64_t used_bytes = 0;
  };

  Checker(Scheduler& scheduler, PerTier<Device*> devices, uint64_t seed, Progress progress = {});
  ~Checker();

  // Finds the problems and works out their repair, in memory. Call it once.
  Task<Status> check();
  const std::vector<Problem>& problems() const;
  Totals totals() const;

  // Makes the whole repair in one step: after a power cut, either all of it is made or none.
  Task<Status> repair();

 private:
  class Work;
  std::unique_ptr<Work> work_;
};

}  // namespace mostfs
