// Keeps heat across mounts, so that a remount does not make hot data look cold.
#pragma once

#include "placement/heat/heat.h"

namespace mostfs {

// Enters every extent of `table` into `heat`, at the level that was last saved.
Task<Status> load_heat(Store& store, const ExtentTable& table, HeatMap& heat);

// Rewrites the records that have changed.
Task<Status> save_heat(Scheduler& scheduler, Store& store, const ExtentTable& table,
                       const HeatMap& heat);

}  // namespace mostfs
