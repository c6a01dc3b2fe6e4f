#include "fs/daemon/heap.h"

#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <vector>

#include "extent/device/buffer.h"

namespace mostfs {
namespace {

constexpr int kHugePageBytes = 2 * kMiB;
constexpr int kHugeHeapBytes = 32 * kMiB;

// A device takes only so many pieces of memory in one request, so the heap begins with huge pages.
// None of this memory is touched.
void begin_with_huge_pages() {
  // This keeps other buffers out of what already has small pages.
  static const Result<Buffer> reaches_the_next_huge_page = Buffer::allocate(kHugePageBytes);
  std::vector<Buffer> pages;
  pages.reserve(kHugeHeapBytes / kHugePageBytes);
  while (pages.size() < kHugeHeapBytes / kHugePageBytes) {
    Result<Buffer> page = Buffer::allocate(kHugePageBytes);
    if (!page.ok()) return;
    ::madvise(page->data(), page->size() + kBlockBytes, MADV_HUGEPAGE);
    pages.push_back(std::move(*page));
  }
  // Trimming would unmap the end of the heap, and with it the advice.
  static const Result<Buffer> stays_behind_them = Buffer::allocate(kMiB);
}

// What the heap has reserved is not there for the stacks of threads.
bool is_memory_tight() {
  constexpr rlim_t kAmpleBytes = 128 * kMiB;
  rlimit data{};
  rlimit addresses{};
  ::getrlimit(RLIMIT_DATA, &data);
  ::getrlimit(RLIMIT_AS, &addresses);
  return std::min(data.rlim_cur, addresses.rlim_cur) < kAmpleBytes;
}

// The default stack of 8 MiB counts in full against the limits on data and addresses.
void shrink_default_stacks() {
  pthread_attr_t attributes;
  ::pthread_attr_init(&attributes);
  ::pthread_attr_setstacksize(&attributes, kMiB);
  ::pthread_setattr_default_np(&attributes);
  ::pthread_attr_destroy(&attributes);
}

}  // namespace

void prepare_heap() {
  // By default, each large buffer would be mapped, faulted in page by page, and unmapped again.
  ::mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  ::mallopt(M_TRIM_THRESHOLD, 2 * kHugeHeapBytes);
  // Each further arena would reserve 64 MiB of addresses, and keep free memory from the others.
  ::mallopt(M_ARENA_MAX, 1);
  shrink_default_stacks();
  keep_spare_memory();
  if (!is_memory_tight()) begin_with_huge_pages();
}

void trim_heap() {
  ::malloc_trim(0);
}

}  // namespace mostfs
