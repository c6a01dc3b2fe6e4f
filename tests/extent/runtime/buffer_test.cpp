#include "extent/device/buffer.h"

#include <gtest/gtest.h>
#include <malloc.h>

#include <algorithm>
#include <deque>
#include <string>
#include <vector>

namespace mostfs::testing {
namespace {

TEST(Buffer, IsWholeAlignedBlocksAtAnySize) {
  for (const size_t bytes : {size_t{1}, 60 * kKiB, 64 * kKiB, kMiB + 1}) {
    const Buffer buffer(bytes);
    EXPECT_EQ(reinterpret_cast<uintptr_t>(buffer.data()) % kBlockBytes, 0);
    EXPECT_EQ(buffer.size(), round_up(bytes, kBlockBytes));
    std::ranges::fill(buffer.bytes(), std::byte{1});
  }
}

// This imitates streaming a file: two large requests are in flight, and small things outlive them.
TEST(Buffer, LargeOnesReuseTheirMemory) {
  ::mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  const size_t heap_before = ::mallinfo2().arena;
  std::deque<Buffer> in_flight;
  std::vector<std::string> lasting;
  for (size_t i = 0; i < 200; ++i) {
    in_flight.emplace_back(kMiB);
    lasting.emplace_back(16 + i, 'x');
    if (in_flight.size() > 2) in_flight.pop_front();
  }
  EXPECT_LT(::mallinfo2().arena, heap_before + 8 * kMiB);
}

}  // namespace
}  // namespace mostfs::testing
