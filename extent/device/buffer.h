#pragma once

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <memory>
#include <span>

#include "extent/runtime/result.h"
#include "extent/runtime/spare_memory.h"
#include "extent/units.h"

namespace mostfs {

using Bytes = std::span<std::byte>;
using ConstBytes = std::span<const std::byte>;

// Whole blocks of memory, aligned for O_DIRECT and not initialised.
class Buffer {
 public:
  Buffer() = default;

  // Use this for a few blocks. Like operator new, it falls back on spare memory (spare_memory.h).
  explicit Buffer(size_t least_bytes) : size_(round_up(least_bytes, kBlockBytes)) {
    while (!obtain_memory()) draw_on_spare_memory();
  }

  // Use this for anything larger, and for the data of requests. It can fail.
  static Result<Buffer> allocate(size_t least_bytes) {
    Buffer buffer;
    buffer.size_ = round_up(least_bytes, kBlockBytes);
    if (!buffer.obtain_memory()) return Errc::no_memory;
    return buffer;
  }

  std::byte* data() const {
    const size_t padding = -reinterpret_cast<uintptr_t>(memory_.get()) % kBlockBytes;
    return static_cast<std::byte*>(memory_.get()) + padding;
  }
  size_t size() const { return size_; }
  Bytes bytes() const { return {data(), size_}; }

 private:
  // glibc's aligned_alloc() looks for more room than it keeps, so it cannot reuse what it gave out
  // and the heap grows. Large buffers therefore bring their own padding.
  static constexpr size_t kLargeBytes = 64 * kKiB;

  struct Free {
    void operator()(void* memory) const { std::free(memory); }
  };

  bool obtain_memory() {
    memory_.reset(size_ < kLargeBytes ? std::aligned_alloc(kBlockBytes, size_)
                                      : std::malloc(size_ + kBlockBytes));
    return memory_ != nullptr;
  }

  size_t size_ = 0;
  std::unique_ptr<void, Free> memory_;
};

}  // namespace mostfs
