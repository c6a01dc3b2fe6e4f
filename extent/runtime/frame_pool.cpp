#include "extent/runtime/frame_pool.h"

#include <array>
#include <new>
#include <utility>

namespace mostfs {
namespace {

// Reuse would hide a dangling frame from the sanitizer.
#ifdef __SANITIZE_ADDRESS__
constexpr size_t kPooledSizes = 0;
#else
constexpr size_t kPooledSizes = 32;
#endif
constexpr size_t kSizeStepBytes = 128;
constexpr size_t kMostSpareBytesPerThread = size_t{256} * 1024;

constexpr size_t bytes_of_size(size_t size) {
  return (size + 1) * kSizeStepBytes;
}

// Each size has a list of free frames, which is linked through the frames themselves.
class SpareFrames {
 public:
  SpareFrames() = default;
  SpareFrames(const SpareFrames&) = delete;
  ~SpareFrames() { clear(); }

  void* take(size_t size) {
    if (first_[size] == nullptr) return ::operator new(bytes_of_size(size));
    bytes_ -= bytes_of_size(size);
    return std::exchange(first_[size], first_[size]->next);
  }

  void give_back(void* frame, size_t size) {
    // Starting afresh keeps the sizes of an earlier load from shutting out those of this one.
    if (bytes_ >= kMostSpareBytesPerThread) clear();
    bytes_ += bytes_of_size(size);
    first_[size] = new (frame) Link{first_[size]};
  }

 private:
  struct Link {
    Link* next;
  };

  void clear() {
    for (size_t size = 0; size < first_.size(); ++size) {
      while (first_[size] != nullptr) ::operator delete(take(size));
    }
  }

  std::array<Link*, kPooledSizes> first_{};
  size_t bytes_ = 0;
};

thread_local SpareFrames spare_frames;

}  // namespace

void* PooledFrame::operator new(size_t bytes) {  // NOLINT(misc-new-delete-overloads)
  const size_t size = bytes / kSizeStepBytes;
  return std::cmp_less(size, kPooledSizes) ? spare_frames.take(size) : ::operator new(bytes);
}

void PooledFrame::operator delete(void* frame, size_t bytes) {
  const size_t size = bytes / kSizeStepBytes;
  std::cmp_less(size, kPooledSizes) ? spare_frames.give_back(frame, size)
                                    : ::operator delete(frame);
}

}  // namespace mostfs
