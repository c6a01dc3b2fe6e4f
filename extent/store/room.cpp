#include "extent/store/room.h"

namespace mostfs {
namespace {

// One step of a deletion can need this many nodes for each level of the tree.
constexpr uint64_t kDeletionNodesPerLevel = 32;

}  // namespace

bool MetadataRoom::allows(const Demand& demand) const {
  const uint64_t room = space_.room_in_nodes();
  if (demand.growth == Growth::none) return demand.nodes <= room;

  // What adds bytes may be the creation of an extent, which takes a slot out of the room.
  const bool may_take_slot = demand.growth == Growth::net && slots_.free_for_data() > 0;
  const uint64_t for_slot = may_take_slot ? format::kCellsPerSlot / 2 : 0;
  // It must always be possible to rewrite one record.
  const uint64_t for_one_record = tree_.nodes_to_merge(1, 0);
  if (demand.nodes + for_slot + for_one_record > room) return false;

  // Changes that are admitted at the threshold can together take the room a quarter below it.
  const uint64_t least = threshold(demand);
  return room >= least && room - demand.nodes / 2 >= least * 3 / 4;
}

// Returns the room, in nodes, below which such a change is refused.
uint64_t MetadataRoom::threshold(const Demand& demand) const {
  const uint64_t quarter =
      std::max(space_.reserved_nodes() / 4, kDeletionNodesPerLevel * tree_.levels());
  const uint64_t lower = space_.prepaid_nodes() + quarter;
  if (demand.growth == Growth::shifted) return demand.intent <= Intent::ordinary ? lower : 0;
  if (demand.intent == Intent::compaction) return lower - quarter / 4;
  return demand.intent == Intent::completion ? lower : lower + space_.reserved_nodes() / 4;
}

}  // namespace mostfs
