#include "extent/table/extent_io.h"

#include "extent/runtime/task_group.h"

namespace mostfs {

Error missing_extent(ExtentId extent) {
  return damaged_record(ExtentTable::key_of(extent));
}

Task<Status> ExtentIo::read(ExtentRange range, Bytes into, Tier preferred) {
  const Residence residence = table_.residence(range.extent);
  if (residence == Residence::performance) return read_only_copy(Tier::performance, range, into);
  if (residence == Residence::capacity && !table_.packed().has(range.extent)) {
    return read_only_copy(Tier::capacity, range, into);
  }
  return read_with_choice(range, into, preferred);
}

Task<Result<Durability>> ExtentIo::write(ExtentRange range, ConstBytes from, Copies preferred,
                                         Packing packing) {
  std::optional<FlushMark> writes;
  if (packed_.is_concerned(range, packing)) {
    CO_TRY_ASSIGN(writes, co_await packed_.take(range, from, packing));
  }
  if (!writes) {
    CO_TRY_ASSIGN(writes, co_await write_slots(range, from, preferred));
  }
  store_.flush_in_time(*writes);

  // Even if this write changed no record, it may rely on a change that is not durable.
  Durability work = table_.durability_of(range.extent);
  work.include(index_.durability_of(range.extent, BlockSet(range.blocks)));
  work.writes = *writes;
  co_return work;
}

Task<Status> ExtentIo::read_only_copy(Tier tier, ExtentRange range, Bytes into) {
  const Interlock::Access access(interlock_, range, Direction::read);
  co_return co_await devices_.read(tier, offset_of(range, tier), into, traffic_);
}

// One request to the other device is better than one to each.
Task<Status> ExtentIo::read_with_choice(ExtentRange range, Bytes into, Tier preferred) {
  const Interlock::Access access(interlock_, range, Direction::read);
  CO_TRY_ASSIGN(const Layout layout, co_await Layout::of(table_, index_, range));
  const BlockSet wanted(range.blocks);
  const bool only_other_is_whole =
      layout.valid[preferred] != wanted && layout.valid[other(preferred)] == wanted;
  const Tier tier = only_other_is_whole ? other(preferred) : preferred;

  const ReadMemory memory{into, range.blocks.first};
  const Status status = co_await read_parts(layout, memory, tier);
  if (status.ok() || !layout.valid.performance.intersects(layout.valid.capacity)) co_return status;
  // The bad sector may be in the part that the other copy has.
  co_return co_await read_parts(layout, memory, other(tier));
}

// Reads what `preferred` has, and the rest from the other device.
Task<Status> ExtentIo::read_parts(const Layout& layout, ReadMemory into, Tier preferred) {
  const PieceIo io{scheduler_, devices_};
  Pieces rest = clip(layout.pieces[other(preferred)], ~layout.valid[preferred]);
  if (rest.empty()) co_return co_await io.read(preferred, layout.pieces[preferred], into, traffic_);

  TaskGroup reads(scheduler_);
  reads.spawn(io.read(preferred, layout.pieces[preferred], into, traffic_));
  reads.spawn(io.read(other(preferred), std::move(rest), into, traffic_));
  co_return co_await reads.join();
}

Task<Result<FlushMark>> ExtentIo::write_slots(ExtentRange range, ConstBytes from,
                                              Copies preferred) {
  std::optional<Copies> copies = writable_copies(range, preferred);
  while (!copies) {
    co_await interlock_.changed().wait();
    copies = writable_copies(range, preferred);
  }
  if (!table_.exists(range.extent)) co_return missing_extent(range.extent);

  const Interlock::Access access(interlock_, range, Direction::write);
  const Tier tier = *copies == Copies::capacity ? Tier::capacity : Tier::performance;
  Task<Status> transfer =
      *copies == Copies::both ? write_to_both(range, from) : write_to(tier, range, from);
  const Status status = co_await transfer;
  if (!status.ok()) {
    co_await invalidate_after_failure(range, *copies);
    co_return status.error();
  }

  const FlushMark writes = *copies == Copies::both ? devices_.mark() : devices_.mark(tier);
  if (table_.validity(range.extent) != nullptr) {
    CO_TRY(co_await validate(range, *copies, writes));
  } else if (table_.packed().of(range.extent).present.intersects(BlockSet(range.blocks))) {
    CO_TRY(co_await packed_.supersede(range, writes));
  }
  co_return writes;
}

// Returns the copies that a write may go to now, or nothing if it has to wait for the copier.
std::optional<Copies> ExtentIo::writable_copies(const ExtentRange& range, Copies preferred) {
  const Residence residence = table_.residence(range.extent);
  if (residence == Residence::performance) return Copies::performance;
  if (residence == Residence::capacity) return Copies::capacity;

  const Interlock::Copy* const copy = interlock_.copy_of(range.extent);
  if (copy == nullptr) return preferred;
  const bool collides = copy->under_way.intersects(BlockSet(range.blocks));
  if (copy->source_is_leaving) {
    return collides ? std::nullopt : std::optional(copy_on(copy->destination));
  }
  return collides ? copy_on(other(copy->destination)) : preferred;
}

Task<Status> ExtentIo::write_to(Tier tier, ExtentRange range, ConstBytes from) {
  return devices_.write(tier, offset_of(range, tier), from, traffic_);
}

Task<Status> ExtentIo::write_to_both(ExtentRange range, ConstBytes from) {
  TaskGroup writes(scheduler_);
  for (const Tier tier : kTiers) writes.spawn(write_to(tier, range, from));
  co_return co_await writes.join();
}

// Records that the subpages are now valid only where they were written.
Task<Status> ExtentIo::validate(ExtentRange range, Copies written, FlushMark writes) {
  if (!validity_after_write(range, written)) co_return success();
  const Result<Admission> admission = co_await store_.admit(Intent::release, writes);

  // During that wait the extent may have lost its other slot, but never the one that was written.
  const std::optional<Validity> validity = validity_after_write(range, written);
  if (!validity) co_return success();
  table_.set_validity(admission, range.extent, *validity, writes);
  CO_TRY(admission);
  co_return success();
}

// Returns the validity that the write leads to, or nothing if the table needs no change.
std::optional<Validity> ExtentIo::validity_after_write(const ExtentRange& range,
                                                       Copies written) const {
  const Validity* const before = table_.validity(range.extent);
  if (before == nullptr) return std::nullopt;
  const BlockSet subpages(range.blocks);
  Validity after;
  for (const Tier tier : kTiers) {
    after[tier] = includes(written, tier) ? (*before)[tier] | subpages : (*before)[tier] - subpages;
  }
  const bool is_same =
      after.performance == before->performance && after.capacity == before->capacity;
  return is_same ? std::nullopt : std::optional(after);
}

// A failed write may have changed part of a copy. So that reads still agree, no subpage that it
// touched stays valid on both devices.
Task<> ExtentIo::invalidate_after_failure(ExtentRange range, Copies attempted) {
  const Result<Admission> admission = co_await store_.admit(Intent::release);
  if (table_.validity(range.extent) == nullptr) co_return;
  const Tier suspect = attempted == Copies::performance ? Tier::performance : Tier::capacity;
  Validity validity = *table_.validity(range.extent);
  validity[suspect] -= BlockSet(range.blocks) & validity[other(suspect)];
  table_.set_validity(admission, range.extent, validity);
}

DeviceOffset ExtentIo::offset_of(const ExtentRange& range, Tier tier) const {
  return start_of(table_.slot(range.extent, tier)) + range.blocks.first * kBlockBytes;
}

}  // namespace mostfs
