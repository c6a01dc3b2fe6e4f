// Keeps an eye on the free space of the disks under sparse images, which other programs use too.
#pragma once

#include "extent/device/device_pair.h"
#include "extent/runtime/task_group.h"

namespace mostfs {

class HostWatch {
 public:
  HostWatch(Scheduler& scheduler, DevicePair& devices)
      : scheduler_(scheduler), devices_(devices), answered_(scheduler), asking_(scheduler) {}

  // How much can be written before a host is full, as of a moment ago. It is UINT64_MAX if no
  // device has holes to fill. A host that is slow to answer is not waited for.
  Task<uint64_t> free_bytes();
  Task<> stop() { return asking_.wait_until_fewer_than(1); }

 private:
  Task<> ask(Tier tier);

  struct Host {
    uint64_t free_bytes = UINT64_MAX;
    TimePoint asked_at = TimePoint::min();
    bool is_asked = false;
  };

  Scheduler& scheduler_;
  DevicePair& devices_;
  PerTier<Host> hosts_;
  Signal answered_;
  TaskGroup asking_;
};

}  // namespace mostfs
