// Slots, extents, and the blocks in them: nothing has two owners, and the bitmaps match the runs.
#pragma once

#include <unordered_map>

#include "extent/block_set.h"
#include "mkfs/fsck/draft.h"

namespace mostfs {

class SpaceCheck {
 public:
  SpaceCheck(Draft& draft, Problems& problems, const Superblock& superblock,
             std::span<const format::Cell> nodes);

  // In key order, and before any run.
  void check_extent(const Record& record);

  // Gives a run those of its blocks that exist, and that no run has yet.
  BlockSet take(const ExtentRange& range);

  // After every run.
  Task<Status> check_bitmaps();

  const SlotMap& data_slots() const { return data_slots_; }
  uint64_t used_blocks() const { return used_blocks_; }

 private:
  struct Extent {
    ExtentId id;
    bool has_bitmap = false;
    BlockSet in_runs;
  };

  Extent* find(uint64_t id);
  void check_bitmap(const Record& record);
  void correct_bitmap(const Extent& extent);

  Draft& draft_;
  Problems& problems_;
  SlotMap all_slots_;
  SlotMap data_slots_;
  std::deque<Extent> extents_;                   // By id.
  std::unordered_map<ExtentId, BlockSet> lost_;  // Valid only in a slot that was given up.
  uint64_t used_blocks_ = 0;
};

}  // namespace mostfs
