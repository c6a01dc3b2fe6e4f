#include "extent/space/slot_map.h"

#include <algorithm>

namespace mostfs {

SlotMap::SlotMap(const Superblock& superblock) {
  for (const Tier tier : kTiers) {
    DeviceSlots& device = devices_[tier];
    const uint32_t count = superblock.slot_counts[raw(tier)];
    device.search_from = raw(first_usable_slot(superblock, tier));
    device.used.assign(device.search_from, true);
    device.used.resize(count, false);
    device.usable = device.free = count - device.search_from;
  }
}

Status SlotMap::mark_used(Tier tier, Slot slot) {
  DeviceSlots& device = devices_[tier];
  if (raw(slot) >= device.used.size() || device.used[raw(slot)]) return Errc::corrupt;
  device.used[raw(slot)] = true;
  --device.free;
  return success();
}

std::optional<Slot> SlotMap::allocate_for_data(Tier tier) {
  if (free_for_data(tier) == 0) return std::nullopt;
  const DeviceSlots& device = devices_[tier];
  const uint32_t last_slot = device.used.back() ? 0 : 1;
  const bool has_choice = device.unbacked() > last_slot || device.unbacked() == device.free;
  return has_choice ? take_unbacked(tier) : take_backed(tier);
}

std::optional<Slot> SlotMap::allocate_for_metadata(Tier tier) {
  const DeviceSlots& device = devices_[tier];
  if (device.free == 0) return std::nullopt;
  return device.backed.empty() && device.unbacked() > 0 ? take_unbacked(tier) : take_backed(tier);
}

void SlotMap::release(Tier tier, Slot slot) {
  DeviceSlots& device = devices_[tier];
  INVARIANT(slot != Slot::none && device.used[raw(slot)]);
  device.used[raw(slot)] = false;
  ++device.free;
  device.search_from = std::min(device.search_from, raw(slot));
  if (on_release) on_release(tier, slot);
}

void SlotMap::grow(Tier tier, uint32_t count) {
  DeviceSlots& device = devices_[tier];
  const auto added = static_cast<uint32_t>(count - device.used.size());
  device.used.resize(count, false);
  device.usable += added;
  device.free += added;
}

std::optional<Slot> SlotMap::begin_backing(Tier tier) {
  DeviceSlots& device = devices_[tier];
  INVARIANT(!device.being_backed);
  if (device.unbacked() == 0) return std::nullopt;
  const bool passes_last = device.used.back() || device.unbacked() > 1;
  auto highest = static_cast<uint32_t>(device.used.size() - (passes_last ? 2 : 1));
  while (device.used[highest]) --highest;
  device.used[highest] = true;
  return device.being_backed = Slot{highest};
}

// The slot may have been allocated meanwhile, if it was the last free one.
void SlotMap::end_backing(Tier tier, const Status& outcome) {
  DeviceSlots& device = devices_[tier];
  const std::optional<Slot> slot = std::exchange(device.being_backed, std::nullopt);
  if (!slot) return;
  if (outcome.ok()) {
    device.add_backed(*slot);
    device.most_backed = std::max(device.most_backed, device.backed.size());
  } else {
    device.used[raw(*slot)] = false;
    device.search_from = std::min(device.search_from, raw(*slot));
  }
}

void SlotMap::release_backed(Tier tier, Slot slot) {
  DeviceSlots& device = devices_[tier];
  if (device.backed.size() >= device.most_backed) return release(tier, slot);
  device.add_backed(slot);
  ++device.free;
}

Slot SlotMap::take_unbacked(Tier tier) {
  DeviceSlots& device = devices_[tier];
  while (device.used[device.search_from]) ++device.search_from;
  device.used[device.search_from] = true;
  --device.free;
  return Slot{device.search_from++};
}

Slot SlotMap::take_backed(Tier tier) {
  DeviceSlots& device = devices_[tier];
  --device.free;
  const bool only_last = device.backed.size() == 1 && device.is_last(device.backed.front());
  if (device.backed.empty() || (only_last && device.being_backed))
    return std::exchange(device.being_backed, std::nullopt).value();
  const Slot slot = device.backed.back();
  device.backed.pop_back();
  return slot;
}

uint32_t SlotMap::free_for_data(Tier tier) const {
  return starves_metadata(tier) ? 0 : free(tier) - devices_[tier].held_back;
}

uint64_t SlotMap::free_for_data() const {
  return uint64_t{free_for_data(Tier::performance)} + free_for_data(Tier::capacity);
}

}  // namespace mostfs
