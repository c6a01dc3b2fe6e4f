#include "extent/runtime/spare_memory.h"

#include <array>
#include <atomic>
#include <cstdlib>
#include <mutex>
#include <new>

#include "extent/runtime/invariant.h"

namespace mostfs {
namespace {

// A piece is too small for a large buffer to take it away once it has been freed.
constexpr size_t kSparePieceBytes = size_t{60} * 1024;
constexpr size_t kSparePieces = 128;

struct SpareMemory {
  std::mutex mutex;
  std::array<void*, kSparePieces> pieces{};
  size_t count = 0;
  std::atomic<bool> needs_refill = false;
};

SpareMemory spare_memory;

}  // namespace

void keep_spare_memory() {
  spare_memory.needs_refill = true;
  refill_spare_memory();
  std::set_new_handler(draw_on_spare_memory);
}

bool refill_spare_memory() {
  if (!spare_memory.needs_refill.load(std::memory_order_relaxed)) return true;
  const std::scoped_lock lock(spare_memory.mutex);
  while (spare_memory.count < kSparePieces) {
    void* const piece = std::malloc(kSparePieceBytes);
    if (piece == nullptr) return false;
    spare_memory.pieces[spare_memory.count++] = piece;
  }
  spare_memory.needs_refill = false;
  return true;
}

void draw_on_spare_memory() {
  const std::scoped_lock lock(spare_memory.mutex);
  const bool has_memory_left = spare_memory.count > 0;
  INVARIANT(has_memory_left);
  std::free(spare_memory.pieces[--spare_memory.count]);
  spare_memory.needs_refill = true;
}

}  // namespace mostfs
