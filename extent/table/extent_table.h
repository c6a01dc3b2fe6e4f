// The ExtentTable knows where each extent is and, for one with two slots, which subpages are valid
// in each. The table lives in memory, and every change to it is also a record in the Store.
#pragma once

#include <functional>
#include <queue>
#include <unordered_map>
#include <vector>

#include "extent/block_set.h"
#include "extent/store/store.h"
#include "extent/table/packed_table.h"
#include "extent/table/pin_table.h"

namespace mostfs {

// An extent is in the tiered class on one of the devices, or in the mirrored class.
enum class Residence : uint8_t { performance, capacity, mirrored };

constexpr Residence only_on(Tier tier) {
  return tier == Tier::performance ? Residence::performance : Residence::capacity;
}

// These are the subpages that are valid on each device. Every subpage is valid on at least one.
using Validity = PerTier<BlockSet>;

// This is the decoded form of a Kind::extent record.
struct ExtentRecord {
  PerTier<Slot> slots;
  std::optional<Validity> validity;  // It is present exactly if the extent has two slots.
  Pin pin = Pin::none;

  static std::optional<ExtentRecord> decode(std::string_view value);
  std::string encode() const;
};

class ExtentTable {
 public:
  explicit ExtentTable(Store& store) : store_(store) {}

  // Reads the table and marks its slots as used.
  Task<Status> load();

  // Call it when the store is writable, and before any write. After an unclean stop it records the
  // validity that load() settled on.
  Task<Status> record_recovery();

  // Every id is below this.
  size_t id_limit() const { return slots_.size(); }
  bool exists(ExtentId extent) const;
  Slot slot(ExtentId extent, Tier tier) const { return slots_[raw(extent)][tier]; }
  Residence residence(ExtentId extent) const;

  // Returns null unless the extent is mirrored.
  const Validity* validity(ExtentId extent) const;
  // This also counts the subpages of a packed copy.
  BlockSet valid_on(ExtentId extent, Tier tier) const;
  const PackedTable& packed() const { return packed_; }

  const PinTable& pins() const { return pins_; }

  uint64_t count() const { return count_; }
  uint64_t mirrored_count() const { return mirrors_.size(); }

  // These count the slots that have left the table and are not free yet.
  uint64_t slots_in_release(Tier tier) const { return slots_in_release_[tier]; }
  uint64_t slots_in_release() const {
    return slots_in_release_.performance + slots_in_release_.capacity;
  }

  // Returns the work that makes the extent's present entry durable.
  Durability durability_of(ExtentId extent) const { return store_.durability_of(key_of(extent)); }
  static Key key_of(ExtentId extent) { return volume_key(Kind::extent, raw(extent)); }

  // These two fail with no_space if `tier` has no free slot.
  Result<ExtentId> create(const Admission& admission, Tier tier, Pin pin = Pin::none);
  Status add_slot(const Admission& admission, ExtentId extent, Tier tier);

  void set_pin(const Admission& admission, ExtentId extent, Pin pin);
  // If the admission was refused, only memory changes. That keeps reads in agreement on a volume
  // that has turned read-only under a write.
  void set_validity(const Result<Admission>& admission, ExtentId extent, const Validity& validity,
                    const FlushMark& depends_on = {});
  // Every subpage must be valid in the other slot. Reads of the dropped slot may still be under
  // way, so it is not free until it is given to release_slot().
  Slot drop_slot(const Admission& admission, ExtentId extent, Tier tier);
  void release_slot(ExtentId extent, Tier tier, Slot slot);
  // The PackIndex keeps the records of packed copies, and reports each change here.
  void note_packed(ExtentId extent, const PackedCopy& copy);

  // No I/O to the extent may be under way, and it must have no packed copy.
  void destroy(const Admission& admission, ExtentId extent);

 private:
  Status load_record(const Record& record);
  void update_pin(ExtentId extent, Pin pin);
  void record(const Admission& admission, ExtentId extent, const FlushMark& depends_on = {});

  Store& store_;
  std::vector<PerTier<Slot>> slots_;
  std::unordered_map<ExtentId, Validity> mirrors_;
  PackedTable packed_;
  PinTable pins_;
  std::priority_queue<ExtentId, std::vector<ExtentId>, std::greater<>> unused_ids_;
  std::vector<ExtentId> distrusted_;
  uint64_t count_ = 0;
  PerTier<uint64_t> slots_in_release_;
};

}  // namespace mostfs
