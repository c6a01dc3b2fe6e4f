// Every refusal to mount says what to do next. The code that finds the cause may know a next step,
// and then that one stays. Otherwise it follows from the kind of error and from how far the mount
// had come.
#pragma once

#include "extent/runtime/result.h"

namespace mostfs {

enum class MountStage {
  options,
  mount_point,
  members,  // Opening the two devices, and reading their superblocks.
  process,  // Starting the daemon, its loops and its threads.
  volume,   // Reading the metadata, and recovering it.
  kernel,   // Making the FUSE mount, and serving it.
  remount,
};

Error with_next_step(MountStage stage, const Error& error);

template <class Value>
Result<Value> with_next_step(MountStage stage, Result<Value> result) {
  if (result.ok()) return result;
  return with_next_step(stage, result.error());
}

}  // namespace mostfs
