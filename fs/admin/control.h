// The daemon's side of the `mostfs` command.
#pragma once

#include <unistd.h>

#include <string>

#include "extent/runtime/task.h"
#include "extent/units.h"
#include "fs/options/options.h"

namespace mostfs {

class Volume;

// Runs under the core lock.
class Control {
 public:
  // `options` are those of the mount, and `owner` is the user who made it.
  Control(Volume& volume, Options options, uid_t owner = ::geteuid());

  // Answers a request that `caller` made on `inode`; see protocol.h. Any bytes are safe to pass,
  // and the reply with its NUL always fits in kControlBytes.
  Task<std::string> handle(std::string request, InodeId inode, uid_t caller);

 private:
  Volume& volume_;
  Options options_;
  uid_t owner_;
};

}  // namespace mostfs
