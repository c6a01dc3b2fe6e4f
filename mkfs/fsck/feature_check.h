// Checks that the superblock has the bit of every addition to the format that the volume uses.
#pragma once

#include "mkfs/fsck/census.h"
#include "mkfs/fsck/draft.h"

namespace mostfs {

// Fails if the volume has a feature that this build does not know, whose records would look like
// damage.
Status check_features_are_known(const Superblock& superblock);

// Gives `superblock` the bits that it lacks. Call it when the draft has had every correction. It
// clears none, since a bit too many is no fault.
Task<Status> add_missing_features(Draft& draft, const Census& census, Superblock& superblock,
                                  Problems& problems);

}  // namespace mostfs
