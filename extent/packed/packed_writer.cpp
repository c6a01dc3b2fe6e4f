#include "extent/packed/packed_writer.h"

namespace mostfs {

bool PackedWriter::is_concerned(const ExtentRange& range, Packing packing) const {
  if (table_.residence(range.extent) != Residence::capacity) return false;
  const BlockSet subpages(range.blocks);
  return packing == Packing::wanted ||
         table_.packed().of(range.extent).present.intersects(subpages) ||
         interlock_.going_home(range.extent).intersects(subpages) ||
         !store_.is_durable(index_.before_writing_home(range.extent, subpages));
}

// Its Access keeps every step of the Packer from making these subpages present or clean.
Task<Result<std::optional<FlushMark>>> PackedWriter::take(ExtentRange range, ConstBytes from,
                                                          Packing packing) {
  const Interlock::Access access(interlock_, range, Direction::write);
  const BlockSet subpages(range.blocks);
  const WriteMemory memory{from, range.blocks.first};
  const DevicePair& devices = store_.devices();

  if (packing == Packing::wanted && index_.is_open(range.extent)) {
    if (table_.packed().of(range.extent).dirty.contains(subpages)) {
      CO_TRY_ASSIGN(const Pieces pieces, co_await index_.locate(range.extent, subpages));
      INVARIANT(subpages_of(pieces) == subpages);
      // A block that is written all the time must not keep a slot from being vacated.
      const auto is_leaving = [&](const Piece& piece) {
        return index_.space().is_vacating(piece.slot);
      };
      if (std::ranges::none_of(pieces, is_leaving)) {
        CO_TRY(co_await io_.write(Tier::performance, pieces, memory, Traffic::foreground));
        co_return std::optional(devices.mark(Tier::performance));
      }
    }
    // If this fails, nothing has changed, and the home can still take the write.
    const Result<BlockSet> entered =
        co_await index_.put(range.extent, subpages, memory, Source::write);
    if (entered.ok() && !entered->empty()) co_return std::optional(devices.mark(Tier::performance));
  }
  CO_TRY(co_await clear_way_home(range));
  co_return std::optional<FlushMark>();
}

Task<Status> PackedWriter::clear_way_home(ExtentRange range) {
  const BlockSet subpages(range.blocks);
  const auto clean = [&] { return subpages & table_.packed().of(range.extent).clean(); };
  if (!clean().empty()) {
    const PackIndex::Chooser choose = [&](Transaction&) -> Result<BlockSet> { return clean(); };
    CO_TRY(co_await index_.drop(range.extent, choose));
  }
  const Durability drops = index_.before_writing_home(range.extent, subpages);
  if (!store_.is_durable(drops)) CO_TRY(co_await store_.make_durable(drops));
  while (interlock_.going_home(range.extent).intersects(subpages))
    co_await interlock_.changed().wait();
  co_return success();
}

Task<Status> PackedWriter::supersede(ExtentRange range, FlushMark writes) {
  const BlockSet subpages(range.blocks);
  return index_.drop(
      range.extent, [subpages](Transaction&) -> Result<BlockSet> { return subpages; }, writes);
}

}  // namespace mostfs
