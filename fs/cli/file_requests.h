// Requests about each file of some trees.
#pragma once

#include <span>

#include "fs/cli/tree_walk.h"
#include "fs/control/client.h"

namespace mostfs {

// Opens it, and has the kernel write its dirty pages, which until then are on neither device.
Result<UniqueFd> open_written_back(const WalkedFile& file);

Result<Whereabouts> locate_file(const WalkedFile& file);

// Reports what fails and goes on. The error at the end says how many paths could not be `verbed`.
Status for_each_file(std::span<const std::string> roots, std::string_view verbed,
                     const std::function<Status(const WalkedFile&)>& visit,
                     Directories directories = Directories::skip);

}  // namespace mostfs
