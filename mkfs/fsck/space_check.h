// Checks that no slot and no block has two owners, and that each extent's bitmap matches the runs.
#pragma once

#include <set>
#include <unordered_map>

#include "extent/block_set.h"
#include "extent/packed/pack_space.h"
#include "mkfs/fsck/draft.h"

namespace mostfs {

class SpaceCheck {
 public:
  SpaceCheck(Draft& draft, Problems& problems, const Superblock& superblock,
             std::span<const format::Cell> nodes);

  // Call this for every extent record, in key order, before the first take().
  void check_extent(const Record& record);

  // Then call this for every record of a packed copy.
  void check_packed(const Record& record);

  // Gives a run those of its blocks that exist and that no other run has, and returns them.
  BlockSet take(const ExtentRange& range);

  // Returns those of the blocks that may have been dirty in a packed copy whose record is lost.
  BlockSet in_doubt(const ExtentRange& range);

  // Call this after take() has seen every run.
  Task<Status> check_bitmaps();

  const SlotMap& data_slots() const { return data_slots_; }
  uint64_t used_blocks() const { return used_blocks_; }

 private:
  struct Extent {
    ExtentId id;
    bool may_be_packed = false;  // Its only slot is on the capacity device.
    bool has_bitmap = false;
    BlockSet in_runs;
  };

  Extent* find(uint64_t id);
  void give_up_packed(const Record& record, const Extent& extent);
  void check_bitmap(const Record& record);
  void correct_bitmap(const Extent& extent);

  Draft& draft_;
  Problems& problems_;
  SlotMap all_slots_;
  SlotMap data_slots_;
  PackSpace pack_space_{all_slots_};
  std::deque<Extent> extents_;  // They are sorted by id.
  // The blocks that were valid only in a slot or a place that had to be given up.
  std::unordered_map<ExtentId, BlockSet> lost_;
  std::set<Key> headless_;  // These records of packed copies are too short to say what was dirty.
  bool has_packed_feature_;
  uint64_t used_blocks_ = 0;
};

}  // namespace mostfs
