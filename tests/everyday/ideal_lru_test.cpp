#include "tests/everyday/ideal_lru.h"

#include <gtest/gtest.h>

namespace mostfs::testing {
namespace {

constexpr InodeId kCachedFile{2};

uint64_t misses_of(IdealLru& lru, uint64_t block, InodeId file = kCachedFile) {
  return lru.read(file, block * kBlockBytes, kBlockBytes).missed_blocks;
}

TEST(IdealLru, EvictsTheBlockThatWasUsedLongestAgo) {
  IdealLru lru(2 * kBlockBytes);
  EXPECT_EQ(misses_of(lru, 0), 1);
  EXPECT_EQ(misses_of(lru, 1), 1);
  EXPECT_EQ(misses_of(lru, 0), 0);
  EXPECT_EQ(misses_of(lru, 2), 1);
  EXPECT_EQ(misses_of(lru, 0), 0);
  EXPECT_EQ(misses_of(lru, 1), 1);
}

TEST(IdealLru, KeepsFilesApart) {
  IdealLru lru(kMiB);
  EXPECT_EQ(misses_of(lru, 0), 1);
  EXPECT_EQ(misses_of(lru, 0, InodeId{3}), 1);
}

TEST(IdealLru, StoresEachMissingBlockThatAReadTouches) {
  IdealLru lru(kMiB);
  EXPECT_EQ(lru.read(kCachedFile, kBlockBytes - 1, 2).stored_blocks, 2);
  EXPECT_EQ(lru.read(kCachedFile, 0, 3 * kBlockBytes).stored_blocks, 1);
}

TEST(IdealLru, WritesBackOnlyDirtyBlocksAndOnlyOnEviction) {
  IdealLru lru(2 * kBlockBytes);
  for (int again = 0; again < 2; ++again) {
    const IdealLru::Cost cost = lru.write(kCachedFile, 0, 512);
    EXPECT_EQ(cost.stored_blocks, 1);
    EXPECT_EQ(cost.missed_blocks + cost.cleaned_blocks, 0);
  }
  EXPECT_EQ(misses_of(lru, 0), 0);
  EXPECT_EQ(lru.read(kCachedFile, kMiB, 8 * kBlockBytes).cleaned_blocks, 1);
}

}  // namespace
}  // namespace mostfs::testing
