// How one event loop talks to the kernel.
#pragma once

#include <coroutine>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "extent/runtime/clock.h"
#include "extent/runtime/result.h"

namespace mostfs {

struct FileOperation {
  enum class Kind { read, write, flush, await_readable };

  Kind kind;
  int fd = -1;
  uint64_t offset_bytes = 0;
  std::span<std::byte> data;

  int64_t result = 0;  // Bytes transferred, or a negated errno.
  std::coroutine_handle<> waiter;
};

// An engine carries out file operations for one event loop, and only that loop's thread may use it.
class IoEngine {
 public:
  virtual ~IoEngine() = default;

  // Makes no system call, so it may run under the core lock.
  virtual void enqueue(FileOperation& operation) = 0;

  // Starts what was enqueued, waits until something finishes or the timeout passes, and appends
  // what finished.
  virtual void exchange(std::optional<Duration> timeout, std::vector<FileOperation*>& finished) = 0;
};

Result<std::unique_ptr<IoEngine>> make_uring_engine();

// This engine makes blocking calls on worker threads. It is for systems that forbid io_uring.
Result<std::unique_ptr<IoEngine>> make_thread_engine();

}  // namespace mostfs
