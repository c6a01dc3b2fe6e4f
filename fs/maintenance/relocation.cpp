#include "fs/maintenance/relocation.h"

#include <cstring>

namespace mostfs {
namespace {

// Reading through a gap of up to so many blocks is quicker than making another request. The
// capacity device may be a disk that seeks.
constexpr PerTier<uint32_t> kGapsWorthReading{32 * kKiB / kBlockBytes, 1 * kMiB / kBlockBytes};

constexpr size_t kRelocationTransfersInFlight = 8;

// Returns the ranges to read in order to get `wanted`, in the order in which they lie.
std::vector<BlockRange> ranges_to_read(const BlockSet& wanted, uint32_t longest_gap) {
  std::vector<BlockRange> ranges;
  for (auto range = wanted.next_range(); range; range = wanted.next_range(range->end())) {
    if (!ranges.empty() && range->first - ranges.back().end() <= longest_gap) {
      ranges.back().count = range->end() - ranges.back().first;
    } else {
      ranges.push_back(*range);
    }
  }
  return ranges;
}

// Each block is read to its own place in `image`. What comes from the gaps is never used, so it
// does not matter that they are not locked.
Task<Status> read_old_places(VolumeParts parts, ExtentId extent, BlockSet wanted, Bytes image) {
  const Locator& locator = parts.placement.locator();
  if (!locator.exists(extent)) co_return missing_extent(extent);
  const auto ranges = ranges_to_read(wanted, kGapsWorthReading[locator.home_of(extent)]);
  TaskGroup reads(parts.scheduler);
  for (const BlockRange& range : ranges) {
    co_await reads.wait_until_fewer_than(kRelocationTransfersInFlight);
    const Bytes into = image.subspan(range.first * kBlockBytes, range.bytes());
    reads.spawn(parts.placement.read_in_background({extent, range}, into));
  }
  co_return co_await reads.join();
}

// Copies the runs from `image` to `packed`, one after the other, and returns the ranges to which
// those bytes are to be written. Neighbours share a range.
std::vector<ExtentRange> pack_for_writing(std::span<const Relocation> relocations, ConstBytes image,
                                          Bytes packed) {
  std::vector<ExtentRange> places;
  for (const Relocation& relocation : relocations) {
    if (relocation.from.unwritten) continue;
    const BlockRange old = relocation.from.where.blocks;
    std::memcpy(packed.data(), image.data() + old.first * kBlockBytes, old.bytes());
    packed = packed.subspan(old.bytes());

    const ExtentRange place = relocation.to.run().where;
    if (!places.empty() && places.back().extent == place.extent &&
        places.back().blocks.end() == place.blocks.first) {
      places.back().blocks.count += place.blocks.count;
    } else {
      places.push_back(place);
    }
  }
  return places;
}

Task<Status> write_new_place(Placement& placement, ExtentRange place, ConstBytes from,
                             Durability& written) {
  CO_TRY_ASSIGN(const Durability more, co_await placement.write_in_background(place, from));
  written.include(more);
  co_return success();
}

Task<Result<Durability>> copy_written_runs(VolumeParts parts,
                                           std::span<const Relocation> relocations) {
  BlockSet wanted;
  for (const Relocation& relocation : relocations) {
    if (!relocation.from.unwritten) wanted |= BlockSet(relocation.from.where.blocks);
  }
  Durability written;
  if (wanted.empty()) co_return written;
  CO_TRY_ASSIGN(const Buffer image, Buffer::allocate(kExtentBytes));
  CO_TRY_ASSIGN(const Buffer packed, Buffer::allocate(wanted.count() * kBlockBytes));
  const ExtentId extent = relocations.front().from.where.extent;
  CO_TRY(co_await read_old_places(parts, extent, wanted, image.bytes()));

  TaskGroup writes(parts.scheduler);
  ConstBytes rest = packed.bytes();
  for (const ExtentRange& place : pack_for_writing(relocations, image.bytes(), packed.bytes())) {
    co_await writes.wait_until_fewer_than(kRelocationTransfersInFlight);
    writes.spawn(
        write_new_place(parts.placement, place, rest.first(place.blocks.bytes()), written));
    rest = rest.subspan(place.blocks.bytes());
  }
  CO_TRY(co_await writes.join());
  co_return written;
}

Status exchange_blocks(Transaction& transaction, BlockLedger& ledger, Relocation& relocation) {
  const Run& old = relocation.from;
  TRY_ASSIGN(Inode inode, load_inode(transaction, relocation.inode));
  TRY(RunMap(transaction, inode.id).cut(old.blocks()));
  TRY(ledger.free(transaction, old.where));
  inode.blocks -= old.where.blocks.count;
  TRY(relocation.to.use(transaction, inode,
                        old.unwritten ? Contents::unwritten : Contents::written));
  save_inode(transaction, inode);
  return success();
}

}  // namespace

Task<Status> relocate(VolumeParts parts, std::span<Relocation> relocations, Intent intent) {
  CO_TRY_ASSIGN(const Durability written, co_await copy_written_runs(parts, relocations));
  for (Relocation& relocation : relocations) {
    const auto exchange = [&](Transaction& transaction) {
      transaction.depend_on(written);
      return exchange_blocks(transaction, parts.allocator.ledger(), relocation);
    };
    CO_TRY(co_await parts.store.transact(intent, exchange));
    // Later writes go to the new place, so syncing them needs this record.
    parts.unsynced.note_layout(relocation.inode);
    parts.placement.note_relocation(relocation.from.where, relocation.to.run().where);
  }
  co_return success();
}

}  // namespace mostfs
