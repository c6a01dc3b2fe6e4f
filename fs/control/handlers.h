// What the daemon does for each command. A new command is a function and a row in handlers.cpp.
#pragma once

#include <span>
#include <string_view>

#include "extent/runtime/task.h"
#include "extent/units.h"
#include "fs/control/json.h"
#include "fs/control/requester.h"
#include "fs/options/options.h"

namespace mostfs {

class Volume;

struct ControlCall {
  Volume& volume;
  Options& options;
  const Requester& requester;
  InodeId inode;          // The file or directory that the requester opened, and so may read.
  const Json& arguments;  // An object whose members are all strings.
};

struct ControlCommand {
  enum class Access { anyone, administrator };

  std::string_view name;
  Access access;
  Task<Result<Json>> (*handler)(ControlCall);
};

std::span<const ControlCommand> control_commands();

}  // namespace mostfs
