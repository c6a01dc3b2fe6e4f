// The daemon's side of the `mostfs` command.
#pragma once

#include <string>

#include "extent/runtime/task.h"
#include "extent/units.h"
#include "fs/control/json.h"
#include "fs/control/requester.h"
#include "fs/options/options.h"

namespace mostfs {

class Volume;

// Decodes control requests, checks that the requester may make them, and runs their handlers. It
// needs the core lock.
class Control {
 public:
  // `options` are those of the mount.
  Control(Volume& volume, Options options);

  // Answers a request that `requester` made on `inode`; see protocol.h. Any bytes are safe to pass,
  // and the reply with its NUL always fits in `room_bytes`, which is the size of the ioctl.
  Task<std::string> handle(std::string request, size_t room_bytes, InodeId inode,
                           const Requester& requester);

 private:
  Task<Result<Json>> answer(std::string request, InodeId inode, const Requester& requester);

  Volume& volume_;
  Options options_;
};

}  // namespace mostfs
