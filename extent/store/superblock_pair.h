// The superblocks of both devices, read and advanced together.
#pragma once

#include "extent/device/device_pair.h"
#include "extent/member/superblock.h"
#include "extent/runtime/random.h"

namespace mostfs {

// The copy at one of format::kSuperblockOffsets. It fails as the read or newest_superblock() does.
Task<Result<Superblock>> read_superblock(DevicePair& devices, Tier tier, DeviceOffset offset);

// Writes the copy that belongs to the superblock's generation, as `tier`'s. It does not flush.
Task<Status> write_superblock(DevicePair& devices, Tier tier, Superblock superblock);

// For a device that has none: the same in both places, so that a crash leaves neither empty.
Task<Status> write_first_superblocks(DevicePair& devices, Tier tier, Superblock superblock);

class SuperblockPair {
 public:
  // Refuses devices that are not each other's partners, in their roles and whole.
  static Task<Result<SuperblockPair>> read(Scheduler& scheduler, DevicePair& devices,
                                           uint64_t seed);

  // The newer of the two.
  const Superblock& current() const { return current_; }

  // Makes `next` the next generation, durably on both devices. What it refers to is durable.
  Task<Status> publish(Superblock next);

 private:
  SuperblockPair(Scheduler& scheduler, DevicePair& devices, uint64_t seed)
      : scheduler_(&scheduler), devices_(&devices), random_(seed) {}

  Scheduler* scheduler_;
  DevicePair* devices_;
  Random random_;
  Superblock current_{};
  std::optional<Tier> lagging_;
};

}  // namespace mostfs
