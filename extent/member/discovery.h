// Finds a member's partner by its superblock.
#pragma once

#include <string>

#include "extent/member/superblock.h"

namespace mostfs {

// Looks among the block devices in `node_directory` if the member at `path` is one, and otherwise
// among the files beside it. It never guesses: if the partner has a copy there that fits as well,
// or the member has, it fails with `invalid` and names both. If none fits it fails with
// `not_found`.
Result<std::string> find_partner(const std::string& path, const Superblock& superblock,
                                 const std::string& node_directory);

}  // namespace mostfs
