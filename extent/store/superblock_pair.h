// The superblocks of the two devices are read together, and advance to each new generation
// together.
#pragma once

#include "extent/device/device_pair.h"
#include "extent/member/superblock.h"
#include "extent/runtime/random.h"

namespace mostfs {

// Reads the copy at one of format::kSuperblockOffsets. It fails if the read or newest_superblock()
// does.
Task<Result<Superblock>> read_superblock(DevicePair& devices, Tier tier, DeviceOffset offset);

// Writes the copy that belongs to the superblock's generation, as `tier`'s. It does not flush.
Task<Status> write_superblock(DevicePair& devices, Tier tier, Superblock superblock);

// Gives superblocks to a device that has none. Both places get the same one, so that a crash leaves
// neither empty.
Task<Status> write_first_superblocks(DevicePair& devices, Tier tier, Superblock superblock);

class SuperblockPair {
 public:
  // Fails unless the devices belong to the same volume, are each in their own role, and have their
  // full size.
  static Task<Result<SuperblockPair>> read(Scheduler& scheduler, DevicePair& devices,
                                           uint64_t seed);

  // Returns the newer of the two devices' superblocks.
  const Superblock& current() const { return current_; }

  // Makes `next` the next generation, durably on both devices. Whatever it points at must be
  // durable already.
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
