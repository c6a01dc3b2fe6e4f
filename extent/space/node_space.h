// NodeSpace finds room for tree nodes. It takes slots as they are needed, and cuts each into cells
// that hold one copy of a node. It also keeps a reserve of free slots from file data, because even
// deleting has to write new nodes before it frees old ones.
#pragma once

#include <bitset>
#include <map>
#include <set>

#include "extent/format/layout.h"
#include "extent/space/slot_map.h"

namespace mostfs {

using format::NodePointer;
using NodeCells = std::array<format::Cell, 2>;

inline Tier tier_of(const format::Cell& cell) {
  return Tier{cell.tier};
}
inline DeviceOffset offset_of(const format::Cell& cell) {
  return start_of(Slot{cell.slot.value()}) + cell.index * format::kNodeBytes;
}

// Even the smallest volume reserves this many slots on each device.
constexpr uint32_t kLeastReservedSlots = 3;

class NodeSpace {
 public:
  explicit NodeSpace(SlotMap& slots);

  // Marks the cells of a node that is found in the tree. It fails if one is impossible or taken.
  Status mark_used(const NodeCells& cells);
  Status mark_used(const format::Cell& cell);

  // Takes one cell on each device, and lists the performance device's first. If one device is full,
  // both cells are on the other.
  std::optional<NodeCells> allocate();
  void release(const NodeCells& cells);

  // Call it when a device has grown.
  void size_reserve();

  uint64_t nodes() const { return nodes_; }
  uint64_t room_in_nodes() const;
  uint64_t room_in_cells(Tier tier) const;

  // Data cannot take the reserve, so there is this much room on a volume that data has filled.
  uint64_t reserved_nodes() const { return uint64_t{reserved_slots_} * format::kCellsPerSlot; }
  // Beside the reserve, this much room is kept in advance for every extent's records of blocks and
  // heat at their largest.
  uint64_t prepaid_nodes() const { return uint64_t{prepaid_slots_} * format::kCellsPerSlot / 2; }
  // Returns how many slots of one device are kept for the two purposes together.
  uint32_t reserved_slots(Tier tier) const;

  // The rest is for the Backer. While the disk under an image is full, only its backed cells count
  // as room.
  const std::set<Slot>& slots_with_room(Tier tier) const { return devices_[tier].with_room; }
  uint64_t backed_cells(Tier tier) const;
  bool host_is_full(Tier tier) const { return devices_[tier].host_is_full; }
  void set_host_is_full(Tier tier, bool full) { devices_[tier].host_is_full = full; }
  // The device that is avoided counts as having no room at all.
  void set_avoided(std::optional<Tier> tier) { avoided_ = tier; }

 private:
  struct DeviceCells {
    std::map<Slot, std::bitset<format::kCellsPerSlot>> used;
    std::set<Slot> with_room;
    uint64_t free = 0;  // The number of free cells in those slots.
    bool host_is_full = false;
  };

  std::optional<format::Cell> allocate(Tier preferred);
  void release(const format::Cell& cell);
  void add_slot(Tier tier, Slot slot);
  void hold_back_reserve(Tier tier);

  SlotMap& slots_;
  uint32_t reserved_slots_ = 0;
  uint32_t prepaid_slots_ = 0;
  PerTier<DeviceCells> devices_;
  std::optional<Tier> avoided_;
  uint64_t nodes_ = 0;
};

}  // namespace mostfs
