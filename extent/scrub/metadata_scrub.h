// A scrub of the metadata reads every copy of the superblocks and of the tree's nodes, and rewrites
// bad copies from good ones.
#pragma once

#include "extent/runtime/progress.h"
#include "extent/store/store.h"

namespace mostfs {

// Each fault is one superblock, one copy of a tree node, or one block of data.
struct Faults {
  uint64_t repaired = 0;
  uint64_t unrepaired = 0;
};

// The scrub starts with a checkpoint, so that no change is in the journal only. If the store is not
// writable, or stops being so, it repairs nothing.
Task<Status> scrub_metadata(Store& store, Progress& progress, Faults& faults);

}  // namespace mostfs
