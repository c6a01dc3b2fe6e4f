// Decides when a volume is worth compacting although nothing is waiting for a slot.
//
// That starts when a device wastes much, beside both its size and its free slots, and the waste has
// stopped changing quickly. It goes on until almost none is left, so it does not start again soon.
#pragma once

#include "fs/maintenance/waste.h"

namespace mostfs {

// The pool to compact, and which of its extents take part.
struct CompactionTarget {
  PoolId pool;
  CompactionScope scope;
};

class Tidiness {
 public:
  explicit Tidiness(VolumeParts parts) : parts_(parts) {}

  // Call this at intervals. It says whether the waste is about what it was at the last call. If
  // not, files are being deleted or filled, which may do away with the waste at no cost.
  bool has_settled();

  // Returns what is worth compacting now.
  Task<std::vector<CompactionTarget>> targets();

  // Whether compacting on that device would wake a resting disk without need.
  bool should_rest(Tier tier) const;

 private:
  uint64_t spare_slots() const;
  void review_claims(const std::vector<PoolWaste>& pools);
  void review_device(Tier tier, uint64_t wasted_slots);

  VolumeParts parts_;
  uint64_t waste_seen_blocks_ = 0;
  PerTier<bool> is_untidy_;
  bool claims_are_excessive_ = false;
};

}  // namespace mostfs
