// The SlotMap knows which slots of each device are free. It is not stored: each mount learns it
// from the tree's nodes and the extent table.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "extent/member/superblock.h"
#include "extent/units.h"

namespace mostfs {

class SlotMap {
 public:
  explicit SlotMap(const Superblock& superblock);

  // Marks a slot that is found in use. It fails if the slot does not exist, or is in use already.
  Status mark_used(Tier tier, Slot slot);

  // These take the lowest free slot, which keeps a sparse image small. Metadata takes backed slots
  // before all others, and data after. The last slot of a device comes last of all, and one slot is
  // always held back, so file data never lies where it could pass for a RAID superblock.
  std::optional<Slot> allocate_for_data(Tier tier);
  std::optional<Slot> allocate_for_metadata(Tier tier);
  void release(Tier tier, Slot slot);

  bool is_free(Tier tier, Slot slot) const { return !devices_[tier].used[raw(slot)]; }

  // Adds free slots at the end of a device, which now has `count` slots in all.
  void grow(Tier tier, uint32_t count);

  // If it is set, this is called for every slot that becomes free.
  std::function<void(Tier, Slot)> on_release;

  // Keeps `count` free slots from data, so that metadata can always be rewritten.
  void hold_back(Tier tier, uint32_t count) { devices_[tier].held_back = count; }

  // Some free slots of an image are backed: they have room on the host's disk. They count as free,
  // but is_free() is false of them, so that they are not discarded. See Backer.
  uint32_t backed(Tier tier) const { return static_cast<uint32_t>(devices_[tier].backed.size()); }
  // Sets aside the highest free slot that is not backed, until end_backing(). The next mount will
  // choose the same slots, and find them backed already.
  std::optional<Slot> begin_backing(Tier tier);
  void end_backing(Tier tier, const Status& outcome);
  // Frees a slot that has held metadata. It stays backed if there are fewer backed slots than there
  // once were.
  void release_backed(Tier tier, Slot slot);

  // The usable slots are all but those of the superblocks and the journal.
  uint32_t usable(Tier tier) const { return devices_[tier].usable; }
  uint64_t usable() const { return uint64_t{usable(Tier::performance)} + usable(Tier::capacity); }
  uint32_t free(Tier tier) const { return devices_[tier].free; }
  uint32_t held_back(Tier tier) const { return devices_[tier].held_back; }
  uint32_t free_for_data(Tier tier) const;
  uint64_t free_for_data() const;

  // Returns how many slots, from the first on, are worth reading to time the device. A hole in an
  // image or a thin device would answer too fast.
  uint32_t likely_written(Tier tier) const { return std::max(usable(tier) - free(tier), 1U); }

  // Whether data occupies slots that should be held back.
  bool starves_metadata(Tier tier) const { return free(tier) < devices_[tier].held_back; }

 private:
  struct DeviceSlots {
    std::vector<bool> used;
    uint32_t usable = 0;
    uint32_t free = 0;
    uint32_t held_back = 0;
    uint32_t search_from = 0;  // No slot below it is free.
    std::vector<Slot> backed;
    std::optional<Slot> being_backed;
    size_t most_backed = 0;

    bool is_last(Slot slot) const { return raw(slot) + size_t{1} == used.size(); }
    // Backed slots are taken from the back of the list, so the device's last slot goes to the
    // front.
    void add_backed(Slot slot) {
      backed.insert(is_last(slot) ? backed.begin() : backed.end(), slot);
    }
    uint32_t unbacked() const { return free - backed.size() - (being_backed ? 1 : 0); }
  };

  Slot take_unbacked(Tier tier);
  Slot take_backed(Tier tier);

  PerTier<DeviceSlots> devices_;
};

}  // namespace mostfs
