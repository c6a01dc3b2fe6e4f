// The Backer keeps metadata writable when the host, which is the disk under a sparse image, fills
// up. To back a part of an image is to allocate room for it on the host.
//
// Data may fail there with ENOSPC, but a commit or a checkpoint must not. So the superblocks, the
// journal and as many free cells as the next checkpoint can need are given room on the host before
// they are needed. On a block device there is nothing to do.
#pragma once

#include "extent/device/device_pair.h"
#include "extent/space/node_space.h"

namespace mostfs {

class Backer {
 public:
  Backer(Scheduler& scheduler, DevicePair& devices, SlotMap& slots, NodeSpace& space)
      : scheduler_(scheduler), devices_(devices), slots_(slots), space_(space) {}

  // Call it when a volume is formatted or mounted. It fails if a host has no room, and back_cells()
  // then tries again from time to time.
  Task<Status> back_volume(const Superblock& superblock);

  // Says whether back_cells() should be called before a checkpoint of this many nodes is promised.
  bool is_behind(uint64_t nodes) const;
  // Only one call may be under way. If a host has no room, NodeSpace counts only the cells that are
  // backed there.
  Task<> back_cells(uint64_t nodes);

 private:
  bool is_behind(Tier tier, uint64_t nodes) const;
  bool lacks_cells(Tier tier, uint64_t nodes) const;
  Task<Status> back_device(Tier tier, uint64_t nodes);
  Task<Status> fill_holes(Tier tier);

  Scheduler& scheduler_;
  DevicePair& devices_;
  SlotMap& slots_;
  NodeSpace& space_;
  uint64_t journal_bytes_ = 0;
  PerTier<bool> has_holes_{true, true};  // Until fill_holes() has succeeded on that device.
  TimePoint next_attempt_ = TimePoint::min();
};

}  // namespace mostfs
