#include "fs/daemon/heap.h"

#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <optional>

#include "extent/device/buffer.h"

namespace mostfs {
namespace {

constexpr int kHugePageBytes = 2 * kMiB;
constexpr int kHugeHeapBytes = 32 * kMiB;

// A device takes only so many pieces of memory in one request, so the heap begins with huge pages.
// They are reserved in one piece, because a page that has been touched stays small, and the
// allocator touches the start of every piece.
void begin_with_huge_pages() {
  constexpr int kDefaultMostMappings = 65536;
  ::mallopt(M_MMAP_MAX, 0);
  // This keeps other buffers out of what already has small pages.
  static const Result<Buffer> reaches_the_next_huge_page = Buffer::allocate(kHugePageBytes);
  const Result<Buffer> pages = Buffer::allocate(kHugeHeapBytes);
  if (pages.ok()) ::madvise(pages->data(), pages->size(), MADV_HUGEPAGE);
  // Trimming would unmap the end of the heap, and with it the advice.
  static const Result<Buffer> stays_behind_them = Buffer::allocate(kMiB);
  ::mallopt(M_MMAP_MAX, kDefaultMostMappings);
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

std::optional<uint64_t> resident_private_bytes() {
  uint64_t mapped_pages = 0;
  uint64_t resident_pages = 0;
  uint64_t file_pages = 0;
  if (!(std::ifstream("/proc/self/statm") >> mapped_pages >> resident_pages >> file_pages)) {
    return std::nullopt;
  }
  return (resident_pages - file_pages) * ::sysconf(_SC_PAGESIZE);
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

// Trimming breaks up the huge pages, so it is not worth doing for a few buffers.
void trim_heap() {
  constexpr uint64_t kWorthTrimmingBytes = 12 * kMiB;
  const std::optional<uint64_t> resident = resident_private_bytes();
  if (!resident || *resident > ::mallinfo2().uordblks + kWorthTrimmingBytes) ::malloc_trim(0);
}

}  // namespace mostfs
