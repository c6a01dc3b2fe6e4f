// Visits the files of a tree on mostfs without touching any access time. It has the daemon list
// each directory, because readdir counts as an access, and it does not open the files.
#pragma once

#include <functional>
#include <string>

#include "extent/runtime/result.h"

namespace mostfs {

struct ListedFile {
  std::string path;        // The path to show. It starts with the root as it was given.
  std::string short_path;  // The path for system calls during the visit. It works at any depth.
  uint64_t inode = 0;
};

enum class WalkStep { go_on, stop };

using QuietVisit = std::function<Result<WalkStep>(const ListedFile&)>;

// Visits each regular file under the directory `root`, in no particular order, staying on its file
// system and following no symbolic link but `root` itself. It changes the working directory
// meanwhile.
//
// What the caller may not read, and what is deleted meanwhile, is passed over. Any other failure
// goes to `complain` with its path, and the walk goes on.
void walk_quietly(const std::string& root, const QuietVisit& visit,
                  const std::function<void(const Error&)>& complain);

}  // namespace mostfs
