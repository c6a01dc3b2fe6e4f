#include "extent/scrub/verifier.h"

#include <algorithm>

namespace mostfs {

// A Copy is what one device held of the range when the verification began.
struct Verifier::Copy {
  Tier tier{};
  Pieces pieces;
  uint32_t first_block = 0;
  Buffer buffer;
  BlockSet valid;
  BlockSet readable;

  Bytes memory_of(BlockRange blocks) const {
    return buffer.bytes().subspan((blocks.first - first_block) * kBlockBytes, blocks.bytes());
  }

  // Returns the subpages that could be read from both copies, and differ.
  BlockSet differences(const Copy& another) const {
    BlockSet found;
    const BlockSet both = readable & another.readable;
    for (auto block = both.next_range(0, 1); block; block = both.next_range(block->end(), 1)) {
      if (std::memcmp(memory_of(*block).data(), another.memory_of(*block).data(), kBlockBytes) !=
          0) {
        found |= BlockSet(*block);
      }
    }
    return found;
  }
};

Task<Result<Verdict>> Verifier::verify(ExtentRange range, Contents contents) {
  const Interlock::Access keeps_the_slots(interlock_, range, Direction::read);
  const BlockSet wanted(range.blocks);
  CO_TRY_ASSIGN(const Layout layout, co_await Layout::of(table_, index_, range));
  PerTier<Copy> copies;
  for (const Tier tier : kTiers) {
    CO_TRY_ASSIGN(Buffer buffer, Buffer::allocate(range.blocks.bytes()));
    copies[tier] = {tier, layout.pieces[tier], range.blocks.first, std::move(buffer)};
    if (!store_.devices().is_missing(tier)) copies[tier].valid = layout.valid[tier];
  }
  for (const Tier tier : kTiers) co_await read(copies[tier]);

  BlockSet differing;
  if (contents == Contents::written) differing = copies.performance.differences(copies.capacity);
  Verdict verdict{(wanted - copies.performance.readable - copies.capacity.readable).count(),
                  differing.count()};
  copies.capacity.readable -= differing;

  for (const Tier tier : kTiers) {
    const BlockSet bad =
        (copies[tier].valid - copies[tier].readable) & copies[other(tier)].readable;
    verdict.bad_copies += bad.count();
    for (const Piece& piece : clip(copies[tier].pieces, bad)) {
      const Status mended = co_await repair(range.extent, copies[tier], copies[other(tier)], piece);
      if (mended.ok()) verdict.repaired += piece.blocks.count;
    }
  }
  co_return verdict;
}

// What fails as a whole is read again block by block.
Task<> Verifier::read(Copy& copy) {
  co_await read_in_pieces(copy, copy.valid, kBlocksPerExtent);
  co_await read_in_pieces(copy, copy.valid - copy.readable, 1);
}

Task<> Verifier::read_in_pieces(Copy& copy, BlockSet wanted, uint32_t piece_blocks) {
  for (const BlockRange& blocks : wanted.ranges(piece_blocks)) {
    for (const Piece& piece : clip(copy.pieces, BlockSet(blocks))) {
      const Status status = co_await store_.devices().read(
          copy.tier, piece.offset(), copy.memory_of(piece.blocks), Traffic::metadata);
      if (status.ok()) copy.readable |= BlockSet(piece.blocks);
    }
  }
}

// Rewriting lets a disk remap a bad sector. A copy that still cannot be read must not stay valid,
// or the good one might be dropped.
Task<Status> Verifier::repair(ExtentId extent, const Copy& bad, const Copy& good, Piece piece) {
  if (!store_.is_writable()) co_return Errc::read_only;
  DevicePair& devices = store_.devices();
  const BlockRange blocks = piece.blocks;
  Status status =
      co_await devices.write(bad.tier, piece.offset(), good.memory_of(blocks), Traffic::metadata);
  if (status.ok()) status = co_await devices.flush(devices.mark(bad.tier));
  if (status.ok()) {
    status =
        co_await devices.read(bad.tier, piece.offset(), bad.memory_of(blocks), Traffic::metadata);
  }
  if (status.ok()) co_return success();
  co_return co_await invalidate(extent, bad.tier, blocks);
}

// It fails if the other copy is no longer valid.
Task<Status> Verifier::invalidate(ExtentId extent, Tier tier, BlockRange blocks) {
  const BlockSet subpages(blocks);
  if (table_.packed().has(extent)) {
    const PackIndex::Chooser clean = [&](Transaction&) -> Result<BlockSet> {
      if (!table_.packed().of(extent).clean().contains(subpages)) return Errc::io;
      return subpages;
    };
    Task<Status> change =
        tier == Tier::performance ? index_.drop(extent, clean) : index_.mark_dirty(extent, clean);
    co_return co_await change;
  }

  CO_TRY_ASSIGN(const Admission admission, co_await store_.admit(Intent::release));
  if (!table_.valid_on(extent, other(tier)).contains(subpages)) co_return Errc::io;
  if (const Validity* const mirror = table_.validity(extent)) {
    Validity validity = *mirror;
    validity[tier] -= subpages;
    table_.set_validity(admission, extent, validity);
  }
  co_return success();
}

}  // namespace mostfs
