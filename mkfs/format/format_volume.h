// Writes an empty volume.
#pragma once

#include <string>

#include "extent/device/device.h"
#include "extent/runtime/scheduler.h"

namespace mostfs {

struct FormatRequest {
  std::string label;
  uint32_t root_uid = 0;
  uint32_t root_gid = 0;
  uint64_t journal_bytes = 0;  // 0 means a 32nd of the performance device, from 1 to 64 MiB.
};

Task<Status> format_volume(Scheduler& scheduler, PerTier<Device*> devices, FormatRequest request,
                           uint64_t seed);

}  // namespace mostfs
