// Reads every copy of the superblocks and of the tree's nodes, and rewrites bad ones from good
// ones.
#pragma once

#include "extent/runtime/progress.h"
#include "extent/store/store.h"

namespace mostfs {

// In superblocks, tree nodes or blocks of data.
struct Faults {
  uint64_t repaired = 0;
  uint64_t unrepaired = 0;
};

// It starts with a checkpoint, so that nothing is left in the journal alone. If the store is not
// writable, or stops being so, it only reads.
Task<Status> scrub_metadata(Store& store, Progress& progress, Faults& faults);

}  // namespace mostfs
