// What the devices of a volume say about it, read without a mount or a lock.
#pragma once

#include "fs/control/json.h"

namespace mostfs {

// Returns an object of "superblocks", "journal", "extents" and "errors". It fails only if `path`
// has no superblock; any other part that cannot be read adds to the errors. If `partner_path` is
// empty, the partner is searched for.
Result<Json> inspect_volume(const std::string& path, const std::string& partner_path);

}  // namespace mostfs
