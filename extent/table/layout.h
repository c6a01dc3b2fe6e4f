// A Layout says where the valid copies of some subpages lie, whether they are whole or packed.
#pragma once

#include "extent/packed/pack_index.h"

namespace mostfs {

struct Layout {
  Validity valid;
  PerTier<Pieces> pieces;

  // It stays true for as long as the caller has an Interlock::Access to `range`, and keeps writes
  // away from it.
  static Task<Result<Layout>> of(const ExtentTable& table, const PackIndex& index,
                                 ExtentRange range) {
    const BlockSet wanted(range.blocks);
    Layout layout;
    if (table.packed().of(range.extent).present.intersects(wanted)) {
      CO_TRY_ASSIGN(layout.pieces.performance, co_await index.locate(range.extent, wanted));
    }
    for (const Tier tier : kTiers) {
      layout.valid[tier] = wanted & table.valid_on(range.extent, tier);
      const Slot slot = table.slot(range.extent, tier);
      if (slot != Slot::none) layout.pieces[tier] = pieces_in(slot, layout.valid[tier]);
    }
    co_return layout;
  }
};

}  // namespace mostfs
