// The Verifier reads every valid copy of some subpages, compares them, and mends one copy from the
// other.
#pragma once

#include "extent/space/block_ledger.h"
#include "extent/table/extent_table.h"
#include "extent/table/interlock.h"
#include "extent/table/layout.h"

namespace mostfs {

// Each field counts subpages.
struct Verdict {
  uint32_t lost = 0;        // No copy can be read.
  uint32_t differing = 0;   // Data has no checksums, so the performance device's copy is trusted.
  uint32_t bad_copies = 0;  // One copy is unreadable or differs, and the other is good.
  uint32_t repaired = 0;    // The bad copy was rewritten, or else marked as invalid.
};

class Verifier {
 public:
  Verifier(Store& store, ExtentTable& table, PackIndex& index, Interlock& interlock)
      : store_(store), table_(table), index_(index), interlock_(interlock) {}

  // The extent must exist, and the caller must keep writes away from `range`. The copies of
  // unwritten subpages need not agree, but they are read, because a replacement has to read them.
  Task<Result<Verdict>> verify(ExtentRange range, Contents contents);

 private:
  struct Copy;

  Task<> read(Copy& copy);
  Task<> read_in_pieces(Copy& copy, BlockSet wanted, uint32_t piece_blocks);
  Task<Status> repair(ExtentId extent, const Copy& bad, const Copy& good, Piece piece);
  Task<Status> invalidate(ExtentId extent, Tier tier, BlockRange blocks);

  Store& store_;
  ExtentTable& table_;
  PackIndex& index_;
  Interlock& interlock_;
};

}  // namespace mostfs
