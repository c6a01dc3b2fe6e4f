#include "placement/policies/striping.h"

#include "placement/policies/copies.h"

namespace mostfs {

Tier StripingPolicy::place_new_data(Allocation allocation) {
  double& owed = owed_[raw(allocation)];
  owed += state_.settings.capacity_share;
  if (owed < 1) return Tier::performance;
  --owed;
  return Tier::capacity;
}

std::optional<Move> StripingPolicy::next_move() {
  return next_unmirroring(state_);
}

}  // namespace mostfs
