// Helps commands that make a request to the daemon for each file of some trees.
#pragma once

#include <span>

#include "fs/cli/tree_walk.h"
#include "fs/control/client.h"
#include "fs/maintenance/pin_names.h"

namespace mostfs {

// Opens the file, and has the kernel write its dirty pages, which until then are on neither device.
Result<UniqueFd> open_written_back(const WalkedFile& file);

Result<Whereabouts> locate_file(const WalkedFile& file);

Result<Pin> pin_of_path(const std::string& path);

// Visits each file under `roots`. It reports what fails, and goes on. The error at the end says how
// many paths "could not be `verbed`", where that is a word such as "moved".
Status for_each_file(std::span<const std::string> roots, std::string_view verbed,
                     const std::function<Status(const WalkedFile&)>& visit,
                     Directories directories = Directories::skip);

}  // namespace mostfs
