// The Housekeeper chooses the moves that follow from what the Doorkeeper has seen. In this order,
// it restores the reserve, fetches what is wished for, and keeps slots free for new data.
#pragma once

#include "placement/residence/contest.h"

namespace mostfs {

class Housekeeper {
 public:
  Housekeeper(PlacementState& state, Contest& contest) : state_(state), contest_(contest) {}

  void begin_interval();
  std::optional<Move> next_move();

 private:
  // A step toward a wish. After the last one, or if there is none, the wish is done with.
  struct Step {
    std::optional<Move> move;  // It is empty while room is about to become free.
    bool is_last = true;
  };

  std::optional<Move> next_move_for_wishes();
  Step step_toward(const Wish& wish);
  Step step_toward_packing(const Wish& wish, const BlockSet& lacking);
  Step step_toward_own_slot(const Wish& wish);
  Step step_toward_room(const Candidate& candidate, Evictable evictable);
  std::optional<Move> next_move_for_headroom();
  Move eviction_of(const Victim& victim);
  Evictable what_gives_room() const;

  PlacementState& state_;
  Contest& contest_;
  std::optional<Wish> wish_;  // The one that room is being made for.
  uint64_t clock_at_last_look_ = 0;
};

}  // namespace mostfs
