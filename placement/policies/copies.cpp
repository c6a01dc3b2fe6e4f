#include "placement/policies/copies.h"

#include "placement/mover/moves.h"

namespace mostfs {

bool is_movable(const Situation& situation, ExtentId extent) {
  return situation.table.exists(extent) && situation.table.pins().of(extent) == Pin::none;
}

bool has_room_for_copy(const Situation& situation, Tier tier) {
  return situation.slots.free_for_data(tier) > 0 &&
         situation.table.mirrored_count() < room_for_mirrors(situation);
}

std::optional<Move> completion_on(Situation& situation, Tier tier, ExtentId extent) {
  if (situation.table.valid_on(extent, tier) == BlockSet::all()) return std::nullopt;
  const bool has_slot = situation.table.slot(extent, tier) != Slot::none;
  if (!has_slot && !has_room_for_copy(situation, tier)) {
    situation.obstacle = kNoRoomForCopies;
    return std::nullopt;
  }
  return Move{has_slot ? Move::Purpose::clean : Move::Purpose::mirror, extent, tier,
              BlockSet::all()};
}

std::optional<Move> next_unmirroring(const Situation& situation) {
  const std::optional<ExtentId> mirror = situation.heat.coldest(Residence::mirrored);
  return mirror ? std::optional(unmirroring(situation, *mirror)) : std::nullopt;
}

}  // namespace mostfs
