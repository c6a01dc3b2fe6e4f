// How much room the performance device has for packed copies. All but slots are in subpages.
#pragma once

#include "placement/policies/moves.h"

namespace mostfs {

class PackRoom {
 public:
  explicit PackRoom(const PlacementState& state) : state_(state) {}

  // What is free now, and what will be once the evictions so far are durable.
  uint64_t slots_now() const { return state_.slots.free_for_data(Tier::performance); }
  uint64_t slots_soon() const {
    return slots_now() + state_.table.slots_in_release(Tier::performance);
  }
  uint64_t now() const { return room_in(slots_now()); }
  uint64_t soon() const { return room_in(slots_soon()) + state_.pack_space.retired(); }

  // What demotions could make free.
  uint64_t at_most() const { return room_in(UINT64_MAX) + state_.pack_space.retired(); }

  // The reserve takes bytes in hand while the evictions for them are under way. The headroom is
  // for new data, and for data that is used again.
  uint64_t reserve() const { return state_.uses.scale() / 64; }
  uint64_t headroom() const {
    return std::max(headroom_slots(state_.slots) * kBlocksPerExtent, reserve());
  }

  // A demotion only trades one free slot for another, which is no help if the volume lacks them.
  bool grows_by_demotion() const { return room_for_pack_slots(state_) > slots_now(); }

 private:
  uint64_t room_in(uint64_t slots) const {
    return std::min(slots, room_for_pack_slots(state_)) * kBlocksPerExtent +
           state_.pack_space.holes();
  }

  const PlacementState& state_;
};

}  // namespace mostfs
