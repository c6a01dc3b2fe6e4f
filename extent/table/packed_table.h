// The PackedTable knows which extents have a packed copy, and which subpages are valid there. Where
// those subpages lie is too much for memory; the PackIndex looks that up.
#pragma once

#include <map>

#include "extent/block_set.h"

namespace mostfs {

// What the performance device holds of an extent whose only slot, its home, is on the other.
struct PackedCopy {
  BlockSet present;
  BlockSet dirty;  // These are present, and are not valid at home.

  BlockSet clean() const { return present - dirty; }
};

class PackedTable {
 public:
  // Both sets are empty if the extent has no packed copy.
  const PackedCopy& of(ExtentId extent) const {
    static const PackedCopy kNone;
    const auto found = copies_.find(extent);
    return found == copies_.end() ? kNone : found->second;
  }
  bool has(ExtentId extent) const { return copies_.contains(extent); }

  void update(ExtentId extent, Slot home, const PackedCopy& copy) {
    subpages_ = subpages_ + copy.present.count() - of(extent).present.count();
    dirty_subpages_ = dirty_subpages_ + copy.dirty.count() - of(extent).dirty.count();
    copy.present.empty() ? void(copies_.erase(extent)) : void(copies_[extent] = copy);
    copy.dirty.empty() ? void(dirty_.erase(home)) : void(dirty_[home] = extent);
  }

  const std::map<ExtentId, PackedCopy>& copies() const { return copies_; }
  // The extents with dirty subpages, in the order of their homes on the capacity device.
  const std::map<Slot, ExtentId>& dirty_extents() const { return dirty_; }
  uint64_t subpages() const { return subpages_; }
  uint64_t dirty_subpages() const { return dirty_subpages_; }

 private:
  std::map<ExtentId, PackedCopy> copies_;
  std::map<Slot, ExtentId> dirty_;
  uint64_t subpages_ = 0;
  uint64_t dirty_subpages_ = 0;
};

}  // namespace mostfs
