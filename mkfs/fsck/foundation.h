// Reads and rewrites what all records are found through: the four superblocks and the journal.
#pragma once

#include "extent/space/node_space.h"
#include "extent/store/journal.h"
#include "mkfs/fsck/problem.h"

namespace mostfs {

struct Foundation {
  Superblock newest;
  PerTier<std::array<Result<Superblock>, 2>> copies{{Errc::io, Errc::io}, {Errc::io, Errc::io}};

  // The root of the tree to start from, the changes since then, and the end of the journal.
  NodePointer root;
  Changes journal;
  JournalPosition head;
};

// Returns a Foundation with only the superblocks filled in. A device that has none left is accepted
// only if it holds the tree's root.
Task<Result<Foundation>> read_superblocks(DevicePair& devices, Problems& problems);

// Fills in the rest of `foundation`. It fails if there is no tree at all.
Task<Status> read_checkpoint(DevicePair& devices, Foundation& foundation, Problems& problems);

// Makes `root` the checkpoint, with nothing to replay, in all four superblocks.
Task<Status> publish_repair(Scheduler& scheduler, DevicePair& devices, const Foundation& foundation,
                            NodePointer root, uint64_t seed);

}  // namespace mostfs
