#include "fs/fuse/daemon/heap.h"

#include <malloc.h>
#include <sys/mman.h>

#include "extent/device/buffer.h"

namespace mostfs {

// By default, each large buffer would be mapped, faulted in page by page, and unmapped again. So
// they come from the heap, and that begins with huge pages: a device takes only so many pieces of
// memory in one request.
void prepare_heap() {
  constexpr int kHugeHeapBytes = 32 * kMiB;
  ::mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 2 * kHugeHeapBytes);
  ::mallopt(M_TOP_PAD, kHugeHeapBytes);
  // Neither is ever touched. They keep other buffers out of what already has small pages.
  static const Buffer grows_the_heap(kMiB);
  ::madvise(grows_the_heap.data(), kHugeHeapBytes, MADV_HUGEPAGE);
  static const Buffer reaches_the_next_huge_page(2 * kMiB);
}

}  // namespace mostfs
