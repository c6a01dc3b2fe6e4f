#include "extent/table/pieces.h"

#include "extent/runtime/task_group.h"

namespace mostfs {
namespace {

constexpr size_t kPiecesInFlight = 32;

template <class Transfer>
Task<Status> transfer_each(Scheduler& scheduler, Pieces pieces, Transfer transfer) {
  if (pieces.size() == 1) co_return co_await transfer(pieces.front());
  TaskGroup transfers(scheduler);
  for (const Piece& piece : pieces) {
    co_await transfers.wait_until_fewer_than(kPiecesInFlight);
    transfers.spawn(transfer(piece));
  }
  co_return co_await transfers.join();
}

}  // namespace

Pieces pieces_in(Slot slot, const BlockSet& subpages) {
  return clip({{{0, kBlocksPerExtent}, slot, 0}}, subpages);
}

Pieces clip(const Pieces& pieces, const BlockSet& subpages) {
  Pieces parts;
  for (const Piece& piece : pieces) {
    const uint32_t end = piece.blocks.end();
    for (auto part = subpages.next_range(piece.blocks.first); part && part->first < end;
         part = subpages.next_range(part->end())) {
      const BlockRange blocks{part->first, std::min(part->end(), end) - part->first};
      parts.push_back({blocks, piece.slot, piece.place + blocks.first - piece.blocks.first});
    }
  }
  return parts;
}

BlockSet subpages_of(const Pieces& pieces) {
  BlockSet subpages;
  for (const Piece& piece : pieces) subpages |= BlockSet(piece.blocks);
  return subpages;
}

Task<Status> PieceIo::read(Tier tier, Pieces pieces, ReadMemory into, Traffic traffic) const {
  return transfer_each(scheduler, std::move(pieces), [=, &pair = devices](const Piece& piece) {
    return pair.read(tier, piece.offset(), into.of(piece.blocks), traffic);
  });
}

Task<Status> PieceIo::write(Tier tier, Pieces pieces, WriteMemory from, Traffic traffic) const {
  return transfer_each(scheduler, std::move(pieces), [=, &pair = devices](const Piece& piece) {
    return pair.write(tier, piece.offset(), from.of(piece.blocks), traffic);
  });
}

}  // namespace mostfs
