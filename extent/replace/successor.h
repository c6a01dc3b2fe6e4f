// A Successor makes a new device, the target, a copy of a member while that is in use, and then
// puts the target in its place.
//
// A sweep copies the used slots to the same offsets, and writes behind the sweep go to both
// devices. The member stays whole until the superblock of its partner counts the replacement. So
// whenever the power fails, exactly one of the two is the member, and it has everything.
#pragma once

#include <bitset>
#include <list>

#include "extent/block_set.h"
#include "extent/replace/copy_map.h"
#include "extent/runtime/progress.h"

namespace mostfs {

class Successor final : public Tee {
 public:
  // Returns the blocks of a slot that hold file data. Any other block is left out of the copy if it
  // cannot be read.
  using DataBlocks = std::function<Task<Result<BlockSet>>(Slot)>;

  Successor(Scheduler& scheduler, Store& store, Tier tier, Device& target, DataBlocks data_blocks);

  Device& member() const { return member_; }
  Device& target() const { return target_; }

  // Call one of these first. resume() goes on with the replacement of an earlier mount, and must
  // come before every write to the volume.
  Task<Status> begin(uint64_t token);
  Task<Status> resume();

  Task<Status> copy(Progress& progress);
  Task<Status> take_over();

  // Leaves the volume with whichever device is the member now.
  Task<> detach();
  bool has_taken_over() const { return taking_over_; }

  Task<Status> write(DeviceOffset offset, ConstBytes from) override;
  Task<Status> flush() override;

 private:
  struct Span {
    DeviceOffset start{};
    DeviceOffset end{};

    bool overlaps(const Span& with) const { return start < with.end && with.start < end; }
  };

  Task<Status> copy_span(Span span);
  Task<Status> read_around_errors(DeviceOffset offset, Bytes into);
  Task<Status> save_progress(uint32_t end_region);
  Task<Status> switch_superblocks();
  Task<Status> write_head(DeviceOffset offset, ConstBytes from);
  Task<Status> write_target(DeviceOffset offset, ConstBytes from);
  Task<Status> flush_target();
  Status note_outcome_on_target(const Status& status);

  Scheduler& scheduler_;
  Store& store_;
  Tier tier_;
  Device& member_;
  Device& target_;
  DataBlocks data_blocks_;
  CopyMap map_;
  DeviceOffset slots_start_;  // What lies before this is always copied anew after a crash.

  DeviceOffset swept_to_{};
  Span copying_;
  std::list<Span> writing_;
  // These regions were written to after the sweep entered them.
  std::bitset<format::kCopyRegions> written_;
  uint32_t saved_regions_ = 0;
  Status target_status_;  // This keeps the target's first error.
  bool flushing_target_ = false;
  bool taking_over_ = false;
  Signal changed_;
};

}  // namespace mostfs
