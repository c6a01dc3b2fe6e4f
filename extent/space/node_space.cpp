#include "extent/space/node_space.h"

#include <algorithm>

#include "extent/format/records.h"

namespace mostfs {
namespace {

using format::kCellsPerSlot;

// The reserve is a 256th of the volume, half of it on each device. On each it is no more than a
// 32nd of the smaller device, and no more than 1 GiB.
uint32_t reserve_for(const SlotMap& slots) {
  const uint32_t performance = slots.usable(Tier::performance);
  const uint32_t capacity = slots.usable(Tier::capacity);
  return std::clamp(std::min((performance + capacity) / 512, std::min(performance, capacity) / 32),
                    kLeastReservedSlots, 512U);
}

// This is room for a bitmap of blocks for each extent, in two copies, in nodes that are half full.
uint32_t prepaid_for(const SlotMap& slots) {
  return static_cast<uint32_t>(slots.usable() * sizeof(format::Bitmap) * 4 / kExtentBytes);
}

}  // namespace

NodeSpace::NodeSpace(SlotMap& slots) : slots_(slots) {
  size_reserve();
}

void NodeSpace::size_reserve() {
  reserved_slots_ = reserve_for(slots_);
  prepaid_slots_ = prepaid_for(slots_);
  for (const Tier tier : kTiers) hold_back_reserve(tier);
}

Status NodeSpace::mark_used(const NodeCells& cells) {
  ++nodes_;
  TRY(mark_used(cells[0]));
  return mark_used(cells[1]);
}

std::optional<NodeCells> NodeSpace::allocate() {
  if (room_in_nodes() == 0) return std::nullopt;
  ++nodes_;
  return NodeCells{*allocate(Tier::performance), *allocate(Tier::capacity)};
}

void NodeSpace::release(const NodeCells& cells) {
  --nodes_;
  for (const format::Cell& cell : cells) release(cell);
}

uint64_t NodeSpace::room_in_nodes() const {
  return (room_in_cells(Tier::performance) + room_in_cells(Tier::capacity)) / 2;
}

uint64_t NodeSpace::room_in_cells(Tier tier) const {
  if (avoided_ == tier) return 0;
  if (host_is_full(tier)) return backed_cells(tier);
  return devices_[tier].free + uint64_t{slots_.free(tier)} * kCellsPerSlot;
}

// The larger device has the prepaid slots.
uint32_t NodeSpace::reserved_slots(Tier tier) const {
  const bool capacity_is_larger = slots_.usable(Tier::capacity) >= slots_.usable(Tier::performance);
  return reserved_slots_ + (capacity_is_larger == (tier == Tier::capacity) ? prepaid_slots_ : 0);
}

uint64_t NodeSpace::backed_cells(Tier tier) const {
  return devices_[tier].free + uint64_t{slots_.backed(tier)} * kCellsPerSlot;
}

Status NodeSpace::mark_used(const format::Cell& cell) {
  if (cell.tier >= kTiers.size() || cell.index >= kCellsPerSlot) return Errc::corrupt;
  const Tier tier = tier_of(cell);
  const Slot slot{cell.slot.value()};
  DeviceCells& device = devices_[tier];
  if (!device.used.contains(slot)) {
    TRY(slots_.mark_used(tier, slot));
    add_slot(tier, slot);
  }
  auto& used = device.used[slot];
  if (used[cell.index]) return Errc::corrupt;
  if (used.set(cell.index).all()) device.with_room.erase(slot);
  --device.free;
  hold_back_reserve(tier);
  return success();
}

// The lowest free cell is taken, so that the slots at the end empty as their nodes are rewritten.
std::optional<format::Cell> NodeSpace::allocate(Tier preferred) {
  for (const Tier tier : {preferred, other(preferred)}) {
    DeviceCells& device = devices_[tier];
    if (room_in_cells(tier) == 0) continue;
    if (device.with_room.empty()) {
      add_slot(tier, slots_.allocate_for_metadata(tier).value());
    }
    const Slot slot = *device.with_room.begin();
    const auto& used = device.used[slot];
    format::Cell cell{raw(tier), raw(slot), 0};
    while (used[cell.index]) ++cell.index;
    const Status marked = mark_used(cell);
    INVARIANT(marked.ok());
    return cell;
  }
  return std::nullopt;
}

void NodeSpace::release(const format::Cell& cell) {
  const Tier tier = tier_of(cell);
  const Slot slot{cell.slot.value()};
  DeviceCells& device = devices_[tier];
  auto& used = device.used.at(slot);
  INVARIANT(used[cell.index]);
  ++device.free;
  if (used.reset(cell.index).any()) {
    device.with_room.insert(slot);
  } else {
    device.used.erase(slot);
    device.with_room.erase(slot);
    device.free -= kCellsPerSlot;
    slots_.release_backed(tier, slot);
  }
  hold_back_reserve(tier);
}

void NodeSpace::add_slot(Tier tier, Slot slot) {
  DeviceCells& device = devices_[tier];
  device.used.try_emplace(slot);
  device.with_room.insert(slot);
  device.free += kCellsPerSlot;
}

// Free cells count toward the reserve, and so does a slot that is mostly free. One slot is always
// held back, so that file data never gets the last, where it could pass for a RAID superblock.
void NodeSpace::hold_back_reserve(Tier tier) {
  const uint64_t covered = (devices_[tier].free + kCellsPerSlot / 4) / kCellsPerSlot;
  const uint32_t reserved = reserved_slots(tier);
  slots_.hold_back(tier, reserved - std::min<uint64_t>(covered, reserved - 1));
}

}  // namespace mostfs
