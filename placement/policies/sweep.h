#pragma once

#include "placement/policies/copies.h"

namespace mostfs {

// Looks through all extents, a few in each interval, for ones that a policy wants to move.
class Sweep {
 public:
  explicit Sweep(const PlacementState& state) : state_(state) {}

  void begin_interval() {
    steps_left_ = std::min<size_t>(kStepsPerInterval, state_.table.id_limit());
  }

  // `move_for` takes an ExtentId, and returns an optional Move.
  template <class MoveFor>
  std::optional<Move> next_move(MoveFor move_for) {
    while (steps_left_ > 0) {
      --steps_left_;
      const ExtentId extent{next_ % static_cast<uint32_t>(state_.table.id_limit())};
      next_ = raw(extent) + 1;
      if (!is_movable(state_, extent)) continue;
      if (const std::optional<Move> move = move_for(extent)) return move;
    }
    return std::nullopt;
  }

 private:
  static constexpr size_t kStepsPerInterval = 4096;

  const PlacementState& state_;
  uint32_t next_ = 0;
  size_t steps_left_ = 0;
};

}  // namespace mostfs
