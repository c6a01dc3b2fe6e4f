#pragma once

#include <unordered_map>

#include "extent/block_set.h"

namespace mostfs {

// A set of blocks from any extents. It takes memory only for the extents that have some in it.
class BlocksByExtent {
 public:
  BlockSet of(ExtentId extent) const {
    const auto found = sets_.find(extent);
    return found == sets_.end() ? BlockSet() : found->second;
  }

  void add(ExtentId extent, const BlockSet& blocks) {
    if (!blocks.empty()) sets_[extent] |= blocks;
  }
  void add(const ExtentRange& range) { add(range.extent, BlockSet(range.blocks)); }

  void remove(const ExtentRange& range) {
    const auto found = sets_.find(range.extent);
    if (found == sets_.end()) return;
    found->second -= BlockSet(range.blocks);
    if (found->second.empty()) sets_.erase(found);
  }

 private:
  std::unordered_map<ExtentId, BlockSet> sets_;
};

}  // namespace mostfs
