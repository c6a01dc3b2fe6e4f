#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <optional>
#include <vector>

#include "extent/format/records.h"
#include "extent/units.h"

namespace mostfs {

// A BlockSet is any subset of the blocks, or subpages, of one extent.
class BlockSet {
 public:
  BlockSet() = default;
  explicit BlockSet(BlockRange range) {
    for (uint32_t block = range.first; block < range.end();) {
      const uint32_t bits = std::min(range.end() - block, 64 - block % 64);
      words_[block / 64] |= ~uint64_t{0} >> (64 - bits) << (block % 64);
      block += bits;
    }
  }
  explicit BlockSet(const format::Bitmap& bitmap) { std::ranges::copy(bitmap, words_.begin()); }
  static BlockSet all() { return ~BlockSet(); }

  format::Bitmap bitmap() const {
    format::Bitmap bitmap;
    std::ranges::copy(words_, bitmap.begin());
    return bitmap;
  }

  bool empty() const { return *this == BlockSet(); }
  bool has(uint32_t block) const { return (words_[block / 64] >> (block % 64) & 1) != 0; }
  void add(uint32_t block) { words_[block / 64] |= uint64_t{1} << (block % 64); }
  bool contains(const BlockSet& subset) const { return (subset - *this).empty(); }
  bool intersects(const BlockSet& with) const { return !(*this & with).empty(); }
  uint32_t count() const {
    uint32_t count = 0;
    for (const uint64_t word : words_) count += static_cast<uint32_t>(std::popcount(word));
    return count;
  }

  // Returns the first range of adjacent members at or after `from`, cut to `limit` blocks.
  std::optional<BlockRange> next_range(uint32_t from = 0, uint32_t limit = kBlocksPerExtent) const {
    const uint32_t first = next_member(from);
    if (first == kBlocksPerExtent) return std::nullopt;
    return BlockRange{first, std::min((~*this).next_member(first) - first, limit)};
  }

  // Returns the shortest range that has every member.
  BlockRange span() const {
    const uint32_t first = next_member(0);
    for (size_t word = kWords; word > 0; --word) {
      if (words_[word - 1] == 0) continue;
      return {first, static_cast<uint32_t>(64 * word - std::countl_zero(words_[word - 1])) - first};
    }
    return {};
  }

  // Returns the ranges of adjacent members, in order, each cut to `limit` blocks.
  std::vector<BlockRange> ranges(uint32_t limit = kBlocksPerExtent) const {
    std::vector<BlockRange> found;
    for (auto range = next_range(0, limit); range; range = next_range(range->end(), limit)) {
      found.push_back(*range);
    }
    return found;
  }

  BlockSet operator~() const {
    BlockSet complement;
    for (size_t i = 0; i < kWords; ++i) complement.words_[i] = ~words_[i];
    return complement;
  }
  BlockSet& operator|=(const BlockSet& with) {
    for (size_t i = 0; i < kWords; ++i) words_[i] |= with.words_[i];
    return *this;
  }
  BlockSet& operator-=(const BlockSet& without) {
    for (size_t i = 0; i < kWords; ++i) words_[i] &= ~without.words_[i];
    return *this;
  }
  friend BlockSet operator|(BlockSet one, const BlockSet& another) { return one |= another; }
  friend BlockSet operator-(BlockSet one, const BlockSet& another) { return one -= another; }
  friend BlockSet operator&(BlockSet one, const BlockSet& another) { return one -= ~another; }
  bool operator==(const BlockSet&) const = default;

 private:
  static constexpr size_t kWords = kBlocksPerExtent / 64;

  uint32_t next_member(uint32_t from) const {
    for (; from < kBlocksPerExtent; from = from / 64 * 64 + 64) {
      const uint64_t rest = words_[from / 64] >> (from % 64);
      if (rest != 0) return from + static_cast<uint32_t>(std::countr_zero(rest));
    }
    return kBlocksPerExtent;
  }

  std::array<uint64_t, kWords> words_{};
};

}  // namespace mostfs
