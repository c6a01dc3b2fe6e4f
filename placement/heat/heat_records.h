// Keeps heat across mounts, so that a remount does not make hot data look cold.
#pragma once

#include "placement/heat/heat.h"
#include "placement/heat/uses.h"

namespace mostfs {

// Enters every extent of `table` into `heat`, at the level that was last saved.
Task<Status> load_heat(Store& store, const ExtentTable& table, HeatMap& heat);

// Rewrites the records that have changed.
Task<Status> save_heat(Scheduler& scheduler, Store& store, const ExtentTable& table, HeatMap& heat);

// These two do the same for the counts of uses. Nothing depends on them, so a record that is
// damaged counts as none, and none is added while the room for metadata is short.
Task<Status> load_uses(Store& store, const ExtentTable& table, UseMap& uses);
Task<Status> save_uses(Scheduler& scheduler, Store& store, UseMap& uses);

}  // namespace mostfs
