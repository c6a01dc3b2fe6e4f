#pragma once

#include <linux/aio_abi.h>

#include <future>
#include <span>
#include <string>
#include <vector>

#include "extent/device/load_meter.h"
#include "extent/runtime/unique_fd.h"

namespace mostfs::testing {

// Many direct reads or writes of one file, all in flight at once.
class AsyncRequests {
 public:
  // The requests go round the file, which is as large as `memory`. Each uses the part of `memory`
  // at its own offset. Both that and `bytes_each` are aligned to blocks.
  AsyncRequests(const std::string& path, Direction direction, std::span<char> memory,
                size_t bytes_each, size_t count);
  AsyncRequests(const AsyncRequests&) = delete;
  ~AsyncRequests();

  // Sends them from another thread, since the kernel may make that wait.
  void start();
  bool are_all_sent() const;

  // Waits for all, and returns how many transferred all of their bytes.
  size_t finish();

 private:
  UniqueFd file_;
  aio_context_t context_ = 0;
  std::vector<iocb> requests_;
  std::future<void> sending_;
};

}  // namespace mostfs::testing
