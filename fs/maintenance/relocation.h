// Rewrites runs in other blocks, and leaves everything that a user can see of their files as it is.
#pragma once

#include <span>

#include "fs/maintenance/volume_parts.h"

namespace mostfs {

// The two runs cover the same blocks of the file.
struct Relocation {
  InodeId inode;
  Run from;
  Reservation to;
};

// Copies the data of all the runs, and then exchanges each one's old blocks for the new in a
// transaction with that intent. Unwritten runs are not copied. The runs must all be in one extent,
// and the caller must hold exclusive locks on them.
Task<Status> relocate(VolumeParts parts, std::span<Relocation> relocations, Intent intent);

}  // namespace mostfs
