// Chooses which mirrored extents get their invalid subpages back.
//
// A copy is worth cleaning only if somebody would read it, so the candidates are the copies that a
// read was routed to and could not use.
#pragma once

#include <set>

#include "placement/policy.h"

namespace mostfs {

class Cleaner {
 public:
  explicit Cleaner(const PlacementState& state) : state_(state) {}

  // For requests to the mirrored class.
  void note_read(const ExtentRange& range, Tier routed_to);
  void note_write(ExtentId extent);

  std::optional<Move> next_move();

 private:
  using Copy = std::pair<ExtentId, Tier>;

  bool is_worth_cleaning(ExtentId extent, Tier tier) const;

  const PlacementState& state_;
  std::set<Copy> candidates_;
  Copy last_cleaned_{};
};

}  // namespace mostfs
