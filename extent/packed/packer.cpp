#include "extent/packed/packer.h"

#include <list>

namespace mostfs {
namespace {

// To read through a gap of this size costs less than another request.
constexpr uint32_t kBridgedBlocks = 256 * kKiB / kBlockBytes;
// How long a step lets foreground requests go on before it looks again.
constexpr Duration kPauseForRequests = std::chrono::milliseconds(5);
// A batch takes this many more tries to get past bad sectors.
constexpr size_t kMostRetries = 64;

BlockSet with_gaps_bridged(const BlockSet& subpages) {
  BlockSet bridged = subpages;
  for (const BlockRange& gap : (BlockSet(subpages.span()) - subpages).ranges()) {
    if (gap.count <= kBridgedBlocks) bridged |= BlockSet(gap);
  }
  return bridged;
}

uint64_t bytes_of(const BlockSet& subpages) {
  return subpages.count() * kBlockBytes;
}

}  // namespace

Task<Result<uint64_t>> Packer::admit(ExtentRange range, Buffer bytes) {
  const BlockSet lacking = BlockSet(range.blocks) - table_.packed().of(range.extent).present;
  const Interlock::Watch watch(interlock_, range.extent, lacking, Tier::performance);
  const WriteMemory memory{bytes.bytes(), range.blocks.first};
  CO_TRY_ASSIGN(const BlockSet packed,
                co_await index_.put(range.extent, watch.intact(), memory, Source::home));
  co_return bytes_of(packed);
}

Task<Result<uint64_t>> Packer::fetch(Subpages wanted) {
  const ExtentId extent = wanted.extent;
  CO_TRY_ASSIGN(const BlockSet with_data, co_await ledger_.data_blocks(extent));
  const BlockSet lacking = (wanted.set & with_data) - table_.packed().of(extent).present;
  const Interlock::Watch watch(interlock_, extent, lacking, Tier::performance);
  if (watch.subpages().empty() || !index_.is_open(extent)) co_return 0;

  const BlockRange span = watch.subpages().span();
  CO_TRY_ASSIGN(const Buffer buffer, Buffer::allocate(span.bytes()));
  const Pieces home =
      pieces_in(table_.slot(extent, Tier::capacity), with_gaps_bridged(watch.subpages()));
  CO_TRY(
      co_await io_.read(Tier::capacity, home, {buffer.bytes(), span.first}, Traffic::background));
  const WriteMemory memory{buffer.bytes(), span.first};
  CO_TRY_ASSIGN(const BlockSet packed,
                co_await index_.put(extent, watch.intact(), memory, Source::home));
  co_return bytes_of(packed);
}

// What fails is tried again in halves, so that one bad sector keeps only itself dirty.
Task<Result<uint64_t>> Packer::write_home(std::vector<Subpages> batch) {
  const size_t most_tries = batch.size() + kMostRetries;
  std::list<Interlock::Watch> copied;
  Status failure;
  for (size_t i = 0; i < std::min(batch.size(), most_tries); ++i) {
    const ExtentId extent = batch[i].extent;
    CO_TRY(co_await drop_free(extent));
    copied.emplace_back(interlock_, extent, batch[i].set & table_.packed().of(extent).dirty,
                        Tier::capacity);
    const BlockSet tried = copied.back().subpages();
    const Status status = co_await copy_home(copied.back());
    if (!status.ok() || tried.empty()) copied.pop_back();
    if (status.ok()) continue;

    failure = status;
    const BlockSet first_half(BlockRange{tried.span().first, tried.span().count / 2});
    if (!first_half.empty())
      batch.insert(batch.end(), {{extent, tried & first_half}, {extent, tried - first_half}});
  }

  // The batch waits for its own flush, so that no commit has to.
  if (!copied.empty()) CO_TRY(co_await store_.devices().flush(store_.devices().mark()));
  uint64_t bytes = 0;
  for (const Interlock::Watch& watch : copied) {
    CO_TRY(co_await index_.mark_clean(watch.extent(), watch.intact()));
    bytes += bytes_of(watch.subpages());
  }
  CO_TRY(failure);
  co_return bytes;
}

Task<Status> Packer::copy_home(const Interlock::Watch& watch) {
  if (watch.subpages().empty()) co_return success();
  const Slot home = table_.slot(watch.extent(), Tier::capacity);
  CO_TRY(
      co_await store_.make_durable(index_.before_writing_home(watch.extent(), watch.subpages())));
  CO_TRY_ASSIGN(const PackedBytes packed, co_await read_packed(watch));
  const WriteMemory memory{packed.buffer.bytes(), watch.subpages().span().first};
  const BlockSet still_dirty = watch.intact() & table_.packed().of(watch.extent()).dirty;
  co_return co_await io_.write(Tier::capacity, pieces_in(home, still_dirty), memory,
                               Traffic::background);
}

Task<Result<uint64_t>> Packer::evict(Subpages unwanted) {
  const ExtentId extent = unwanted.extent;
  std::vector<Subpages> batch{unwanted};
  const Result<uint64_t> bytes = co_await write_home(std::move(batch));
  const PackIndex::Chooser clean = [&](Transaction&) -> Result<BlockSet> {
    return unwanted.set & table_.packed().of(extent).clean();
  };
  CO_TRY(co_await index_.drop(extent, clean));
  co_return bytes;
}

// Writes to a closed extent go home, so each round leaves less to do.
Task<Result<uint64_t>> Packer::dissolve(ExtentId extent) {
  uint64_t bytes = 0;
  while (table_.packed().has(extent)) {
    CO_TRY_ASSIGN(const uint64_t more, co_await evict({extent, BlockSet::all()}));
    bytes += more;
    if (table_.packed().has(extent)) co_await scheduler_.sleep_for(kPauseForRequests);
  }
  while (!interlock_.going_home(extent).empty()) co_await interlock_.changed().wait();
  const Durability drops = index_.durability_of(extent, BlockSet::all());
  if (!store_.is_durable(drops)) CO_TRY(co_await store_.make_durable(drops));
  co_return bytes;
}

Task<Result<uint64_t>> Packer::vacate(size_t slots) {
  PackSpace& space = index_.space();
  const uint64_t slots_before = space.slots();
  space.begin_vacating(slots);
  const Result<uint64_t> bytes = co_await empty_vacated_slots();
  // A request that is under way can keep a place, and needs time to end before the next attempt.
  if (space.slots() >= slots_before) co_await scheduler_.sleep_for(kPauseForRequests);
  space.end_vacating(bytes.ok() ? success() : bytes.error());
  co_return bytes;
}

Task<Status> Packer::drop_all_free() {
  const std::map<ExtentId, PackedCopy>& copies = table_.packed().copies();
  for (auto next = copies.begin(); next != copies.end();) {
    const ExtentId extent = next->first;
    CO_TRY(co_await drop_free(extent));
    co_await scheduler_.yield();
    next = copies.upper_bound(extent);
  }
  co_return co_await store_.commit_now();
}

// Nothing leads from a slot to the extents in it, so this searches the index.
Task<Result<uint64_t>> Packer::empty_vacated_slots() {
  std::map<ExtentId, BlockSet> leaving;
  const std::function<Status(const Record&)> search = [&](const Record& record) -> Status {
    const std::optional<PackedRecord> group = PackedRecord::decode(record);
    if (!group) return damaged_record(record.key);
    for (const Piece& piece : group->pieces) {
      if (index_.space().is_vacating(piece.slot)) leaving[group->extent] |= BlockSet(piece.blocks);
    }
    return success();
  };
  const Key first = volume_key(Kind::packed);
  CO_TRY(co_await store_.scan(first, first.last_of_kind(), search));

  uint64_t bytes = 0;
  Status failure;
  for (const auto& [extent, subpages] : leaving) {
    CO_TRY(co_await drop_free(extent));
    const BlockSet moved = co_await repack({extent, subpages});
    const Result<uint64_t> cleaned = co_await evict({extent, subpages - moved});
    bytes += bytes_of(moved) + (cleaned.ok() ? *cleaned : 0);
    if (!cleaned.ok()) failure = cleaned.error();
  }
  CO_TRY(co_await store_.commit_now());
  CO_TRY(failure);
  co_return bytes;
}

// Gives the subpages other places if it can, and returns those that have got one.
Task<BlockSet> Packer::repack(Subpages subpages) {
  const ExtentId extent = subpages.extent;
  if (!index_.space().has_hole_to_fill()) co_return BlockSet();
  const Interlock::Watch watch(
      interlock_, extent, subpages.set & table_.packed().of(extent).present, Tier::performance);
  const Result<PackedBytes> packed = co_await read_packed(watch);
  if (!packed.ok() || packed->subpages != watch.subpages()) co_return BlockSet();

  const WriteMemory memory{packed->buffer.bytes(), watch.subpages().span().first};
  const Result<BlockSet> entered =
      co_await index_.put(extent, watch.intact(), memory, Source::packed);
  co_return entered.ok() ? *entered : BlockSet();
}

// Files do not tell the packed copies what they free, so every step that would copy it looks.
Task<Status> Packer::drop_free(ExtentId extent) {
  return index_.drop(extent, [this, extent](Transaction& transaction) -> Result<BlockSet> {
    TRY_ASSIGN(const BlockSet occupied, ledger_.occupancy(transaction, extent));
    return ~occupied;
  });
}

Task<Result<Packer::PackedBytes>> Packer::read_packed(const Interlock::Watch& watch) {
  const ExtentRange span{watch.extent(), watch.subpages().span()};
  const Interlock::Access keeps_the_places(interlock_, span, Direction::read);
  CO_TRY_ASSIGN(Buffer buffer, Buffer::allocate(std::max(span.blocks.bytes(), kBlockBytes)));
  CO_TRY_ASSIGN(const Pieces pieces, co_await index_.locate(span.extent, watch.subpages()));
  CO_TRY(co_await io_.read(Tier::performance, pieces, {buffer.bytes(), span.blocks.first},
                           Traffic::background));
  PackedBytes packed{std::move(buffer), subpages_of(pieces)};
  co_return packed;
}

}  // namespace mostfs
