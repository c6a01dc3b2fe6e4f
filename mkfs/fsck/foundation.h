// What the records stand on: the four superblocks and the journal.
#pragma once

#include "extent/space/node_space.h"
#include "extent/store/journal.h"
#include "mkfs/fsck/problem.h"

namespace mostfs {

struct Foundation {
  Superblock newest;
  PerTier<std::array<Result<Superblock>, 2>> copies{{Errc::io, Errc::io}, {Errc::io, Errc::io}};

  // The tree to start from, and the changes since.
  NodePointer root;
  Changes journal;
  JournalPosition head;
};

// Fills in the superblocks. A device with none left is accepted only if it holds the tree's root.
Task<Result<Foundation>> read_superblocks(DevicePair& devices, Problems& problems);

// Fills in the rest. It fails if there is no tree at all.
Task<Status> read_checkpoint(DevicePair& devices, Foundation& foundation, Problems& problems);

// Makes `root` the checkpoint, with nothing to replay, in all four superblocks.
Task<Status> publish_repair(Scheduler& scheduler, DevicePair& devices, const Foundation& foundation,
                            NodePointer root, uint64_t seed);

}  // namespace mostfs
