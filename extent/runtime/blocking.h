#pragma once

#include <functional>

#include "extent/runtime/result.h"
#include "extent/runtime/task.h"

namespace mostfs {

// Runs `call` on a thread of its own, without the core lock, while the caller's EventLoop goes on.
// It is for rare system calls that io_uring does not offer. It fails without making the call if
// no thread can be started.
Task<Status> run_blocking(std::function<Status()> call);

}  // namespace mostfs
