// The Copier takes the three steps that every movement of data is made of: add a slot, copy the
// subpages that it lacks, drop a slot. Foreground I/O goes on throughout. One step runs at a time.
#pragma once

#include <functional>

#include "extent/space/block_ledger.h"
#include "extent/table/extent_table.h"
#include "extent/table/interlock.h"

namespace mostfs {

class Copier {
 public:
  Copier(Scheduler& scheduler, DevicePair& devices, Store& store, ExtentTable& table,
         Interlock& interlock, const BlockLedger& ledger);

  // Gives the extent a second slot, on `tier`, in which no subpage is valid yet.
  Task<Status> add_slot(ExtentId extent, Tier tier);

  // Makes `wanted` valid on `tier`, except for subpages that are written meanwhile.
  Task<Status> fill(ExtentId extent, Tier tier, BlockSet wanted);

  // Drops the slot on `tier`, after copying to the other slot whatever is valid only in this one.
  Task<Status> drop_slot(ExtentId extent, Tier tier);

  // Returns how much has been copied since the mount.
  uint64_t copied_bytes() const { return copied_bytes_; }

 private:
  Task<Status> copy_once(BlockSet wanted);
  Task<Status> skip_free_blocks();
  Task<Status> copy_chunk(BlockRange chunk);
  Task<Status> drain_and_drop();
  Task<> wait_for_accesses();
  BlockSet lacking() const;
  void mark_valid(const Admission& admission, const BlockSet& subpages);
  void end_copy();

  Scheduler& scheduler_;
  DevicePair& devices_;
  Store& store_;
  ExtentTable& table_;
  Interlock& interlock_;
  const BlockLedger& ledger_;
  uint64_t copied_bytes_ = 0;
};

}  // namespace mostfs
