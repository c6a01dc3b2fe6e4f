#pragma once

#include <mutex>
#include <vector>

#include "extent/device/buffer.h"

namespace mostfs {

// The buffers that requests are read into. A few are kept for the next requests, so however short
// memory gets, there is one again when the write that has it ends. Any thread may use it.
class ArrivalBuffers {
 public:
  static constexpr size_t kMostKept = 4;

  // Each buffer starts with one block, which ends with the headers of the request. Then comes room
  // for the largest write, and for the rest of the blocks in which that begins and ends.
  explicit ArrivalBuffers(size_t largest_transfer_bytes)
      : bytes_each_(kBlockBytes + largest_transfer_bytes + 2 * kBlockBytes) {
    kept_.reserve(kMostKept);
  }

  Result<Buffer> take() {
    const std::scoped_lock lock(mutex_);
    if (kept_.empty()) return Buffer::allocate(bytes_each_);
    Buffer buffer = std::move(kept_.back());
    kept_.pop_back();
    return buffer;
  }

  // A buffer that did not come from take() is simply freed.
  void give_back(Buffer buffer) {
    if (buffer.data() == nullptr || buffer.size() != bytes_each_) return;
    const std::scoped_lock lock(mutex_);
    if (kept_.size() < kMostKept) kept_.push_back(std::move(buffer));
  }

 private:
  size_t bytes_each_;
  std::mutex mutex_;  // Guards what follows.
  std::vector<Buffer> kept_;
};

}  // namespace mostfs
