// Visits the files of a tree, for commands that take files or directories.
#pragma once

#include <sys/stat.h>

#include <functional>
#include <string>

#include "extent/runtime/result.h"

namespace mostfs {

struct WalkedFile {
  std::string path;        // The path to show. It starts with the root as it was given.
  std::string short_path;  // The path for system calls during the visit. It works at any depth.
  const struct stat& attributes;
};

enum class Directories { skip, visit };

// Visits each regular file at or under `root` in order of name, staying on its file system and
// following no symbolic link but `root` itself. It changes the working directory meanwhile. If
// asked to, it also visits each directory, before what is in it.
//
// What cannot be read, or fails its visit, goes to `complain` with its path, and the walk goes on.
// What is deleted meanwhile is passed over.
void walk_files(const std::string& root, const std::function<Status(const WalkedFile&)>& visit,
                const std::function<void(const Error&)>& complain,
                Directories directories = Directories::skip);

}  // namespace mostfs
