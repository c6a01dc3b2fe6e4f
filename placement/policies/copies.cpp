#include "placement/policies/copies.h"

#include "placement/policies/moves.h"

namespace mostfs {

bool is_movable(const PlacementState& state, ExtentId extent) {
  return state.table.exists(extent) && state.table.pins().of(extent) == Pin::none;
}

bool has_room_for_copy(const PlacementState& state, Tier tier) {
  return state.slots.free_for_data(tier) > 0 &&
         state.table.mirrored_count() < room_for_mirrors(state);
}

std::optional<Move> completion_on(PlacementState& state, Tier tier, ExtentId extent) {
  if (state.table.valid_on(extent, tier) == BlockSet::all()) return std::nullopt;
  const bool has_slot = state.table.slot(extent, tier) != Slot::none;
  if (!has_slot && !has_room_for_copy(state, tier)) {
    state.obstacle = kNoRoomForCopies;
    return std::nullopt;
  }
  return Move{has_slot ? Move::Purpose::clean : Move::Purpose::mirror, extent, tier,
              BlockSet::all()};
}

std::optional<Move> next_unmirroring(const PlacementState& state) {
  const std::optional<ExtentId> mirror = state.heat.coldest(Residence::mirrored);
  return mirror ? std::optional(unmirroring(state, *mirror)) : std::nullopt;
}

}  // namespace mostfs
