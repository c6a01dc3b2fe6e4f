#include "placement/policies/tiering.h"

#include "placement/policies/copies.h"
#include "placement/policies/moves.h"

namespace mostfs {

std::optional<Move> TieringPolicy::next_move() {
  if (const std::optional<Move> move = next_unmirroring(state_)) return move;
  if (const std::optional<Move> promotion = next_promotion(state_)) return promotion;
  return next_demotion_for_headroom(state_);
}

}  // namespace mostfs
