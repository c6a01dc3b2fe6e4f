// A copy of an extent need not lie in one place. These describe where its parts are, and transfer
// them.
#pragma once

#include <vector>

#include "extent/block_set.h"
#include "extent/device/device_pair.h"

namespace mostfs {

// A piece is some adjacent subpages of an extent that are also adjacent in one slot.
struct Piece {
  BlockRange blocks;
  Slot slot{};
  uint32_t place = 0;  // The block of the slot that holds the first subpage.

  BlockRange places() const { return {place, blocks.count}; }
  DeviceOffset offset() const { return start_of(slot) + place * kBlockBytes; }
  bool operator==(const Piece&) const = default;
};

// The pieces are in the order of their subpages, and do not overlap.
using Pieces = std::vector<Piece>;

// Returns where `subpages` are in a slot that holds a whole extent.
Pieces pieces_in(Slot slot, const BlockSet& subpages);

// Returns the parts of `pieces` that hold any of `subpages`.
Pieces clip(const Pieces& pieces, const BlockSet& subpages);

BlockSet subpages_of(const Pieces& pieces);

// Memory for the subpages of an extent from `first` on.
template <class Span>
struct SubpageMemory {
  Span bytes;
  uint32_t first = 0;

  Span of(BlockRange blocks) const {
    return bytes.subspan((blocks.first - first) * kBlockBytes, blocks.bytes());
  }
};
using ReadMemory = SubpageMemory<Bytes>;
using WriteMemory = SubpageMemory<ConstBytes>;

// Transfers pieces between one device and memory, several at a time and in their order.
struct PieceIo {
  Scheduler& scheduler;
  DevicePair& devices;

  Task<Status> read(Tier tier, Pieces pieces, ReadMemory into, Traffic traffic) const;
  Task<Status> write(Tier tier, Pieces pieces, WriteMemory from, Traffic traffic) const;
};

}  // namespace mostfs
