#pragma once

#include "fs/blocks/block_allocator.h"
#include "fs/inode/unsynced_files.h"

namespace mostfs {

// What an administrator's operations work on.
struct VolumeParts {
  Scheduler& scheduler;
  Store& store;
  Placement& placement;
  BlockAllocator& allocator;
  LiveInodes& live;
  UnsyncedFiles& unsynced;
};

}  // namespace mostfs
