// Chooses which copies of mirrored extents to clean, which means to refill their invalid subpages
// from the other copy.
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

  // The policy reports each request to a mirrored extent here.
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
