// ExtentIo reads and writes whole subpages, and keeps the table true about where they are valid.
//
// While a write of a subpage is under way, the caller must start no other access to that subpage.
#pragma once

#include "extent/packed/packed_writer.h"
#include "extent/table/extent_table.h"
#include "extent/table/interlock.h"
#include "extent/table/layout.h"

namespace mostfs {

// Which copies of a mirrored extent a write should go to.
enum class Copies : uint8_t { performance, capacity, both };

constexpr Copies copy_on(Tier tier) {
  return tier == Tier::performance ? Copies::performance : Copies::capacity;
}
constexpr bool includes(Copies copies, Tier tier) {
  return copies != copy_on(other(tier));
}

// Returns the error for a run that points at an extent that does not exist.
Error missing_extent(ExtentId extent);

class ExtentIo {
 public:
  // The devices count its transfers as `traffic`.
  ExtentIo(Scheduler& scheduler, Store& store, ExtentTable& table, PackIndex& index,
           Interlock& interlock, Traffic traffic = Traffic::foreground)
      : scheduler_(scheduler),
        devices_(store.devices()),
        store_(store),
        table_(table),
        index_(index),
        interlock_(interlock),
        packed_(scheduler, store, table, index, interlock),
        traffic_(traffic) {}

  // Reads from `preferred` wherever the subpages are valid there. If one valid copy fails, it reads
  // the other.
  Task<Status> read(ExtentRange range, Bytes into, Tier preferred);

  // Writes to `preferred`, unless the extent has one slot or the copier is in the way. Afterwards
  // the subpages are valid only where they were written. If packing is wanted and there is room, an
  // extent that is only on the capacity device has them in its packed copy.
  Task<Result<Durability>> write(ExtentRange range, ConstBytes from, Copies preferred,
                                 Packing packing);

 private:
  Task<Status> read_only_copy(Tier tier, ExtentRange range, Bytes into);
  Task<Status> read_with_choice(ExtentRange range, Bytes into, Tier preferred);
  Task<Status> read_parts(const Layout& layout, ReadMemory into, Tier preferred);
  Task<Result<FlushMark>> write_slots(ExtentRange range, ConstBytes from, Copies preferred);
  std::optional<Copies> writable_copies(const ExtentRange& range, Copies preferred);
  Task<Status> write_to(Tier tier, ExtentRange range, ConstBytes from);
  Task<Status> write_to_both(ExtentRange range, ConstBytes from);
  Task<Status> validate(ExtentRange range, Copies written, FlushMark writes);
  std::optional<Validity> validity_after_write(const ExtentRange& range, Copies written) const;
  Task<> invalidate_after_failure(ExtentRange range, Copies attempted);
  DeviceOffset offset_of(const ExtentRange& range, Tier tier) const;

  Scheduler& scheduler_;
  DevicePair& devices_;
  Store& store_;
  ExtentTable& table_;
  PackIndex& index_;
  Interlock& interlock_;
  PackedWriter packed_;
  Traffic traffic_;
};

}  // namespace mostfs
