// The daemon's side of `mostfs hot`. An ordinary user is told only of an inode that the kernel has
// let them read, and never of what else is busy.
#pragma once

#include "fs/control/handlers.h"

namespace mostfs {

// Replies with the file's `heat`, `where` it is and its `pin`, or with nothing if it has no heat.
Task<Result<Json>> answer_heat(ControlCall call);

// Replies with some `entries` of the directory, as readdir would but without touching its access
// time. Each has a `name`, an `inode` and a `type`. The argument `cookie` is 0 at first, and then
// that of the last reply. There are no entries at the end.
Task<Result<Json>> answer_list(ControlCall call);

// Replies with the `inodes` of the busiest files, in order, and whether the list is `complete`.
Task<Result<Json>> answer_busiest(ControlCall call);

}  // namespace mostfs
