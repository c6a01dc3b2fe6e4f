// Finds the slots that compaction could free.
//
// Data is compacted within its pool, which is all extents that have the same pin and are on the
// same device. The free blocks of those extents are the pool's waste, and each 2 MiB of it is a
// slot.
#pragma once

#include <vector>

#include "fs/maintenance/volume_parts.h"

namespace mostfs {

// Says which extents take part.
struct CompactionScope {
  uint32_t least_free_blocks = 1;
  bool with_claimed = true;   // A file that is still open may be going to fill these.
  bool with_mirrored = true;  // Writing to these needs the capacity device.
};

struct PoolWaste {
  PoolId pool;
  uint64_t blocks = 0;
  uint64_t claimed_blocks = 0;  // This part of `blocks` is in claimed extents.
};

// Returns the waste of every pool, the largest first.
Task<std::vector<PoolWaste>> measure_waste(VolumeParts parts, CompactionScope scope);

// The receivers have room for all the data of the sources, so no free slot is needed.
struct CompactionBatch {
  PoolId pool;
  std::vector<ExtentId> sources;
  std::vector<ExtentId> receivers;  // The roomiest is last.
};

// Chooses up to `most_sources` of the pool's emptiest extents.
Task<CompactionBatch> choose_batch(VolumeParts parts, CompactionScope scope, PoolId pool,
                                   size_t most_sources);

}  // namespace mostfs
