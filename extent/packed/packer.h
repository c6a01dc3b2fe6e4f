// The Packer does for packed copies what the Copier does for whole ones: it fills, cleans and drops
// them while foreground I/O goes on. A write wins over each of its steps, and any number of steps
// may run at a time.
#pragma once

#include <span>

#include "extent/packed/pack_index.h"
#include "extent/space/block_ledger.h"

namespace mostfs {

// Some subpages of one extent.
struct Subpages {
  ExtentId extent{};
  BlockSet set;
};

class Packer {
 public:
  Packer(Scheduler& scheduler, Store& store, const ExtentTable& table, PackIndex& index,
         Interlock& interlock, const BlockLedger& ledger)
      : scheduler_(scheduler),
        store_(store),
        table_(table),
        index_(index),
        interlock_(interlock),
        ledger_(ledger),
        io_{scheduler, store.devices()} {}

  // Each step returns how many bytes it has copied.

  // Packs bytes that have just been read. Start it before anything can write to them.
  Task<Result<uint64_t>> admit(ExtentRange range, Buffer bytes);

  // Reads those of the subpages from their home that hold data, and packs them. The extent must not
  // be moved or destroyed meanwhile.
  Task<Result<uint64_t>> fetch(Subpages wanted);

  // Copies the dirty ones among the subpages to their homes, in the order given and with one flush.
  Task<Result<uint64_t>> write_home(std::vector<Subpages> batch);

  // Takes the subpages out of the packed copy, except for those that are written meanwhile.
  Task<Result<uint64_t>> evict(Subpages unwanted);

  // Takes the whole packed copy away, durably. The caller must have closed the extent.
  Task<Result<uint64_t>> dissolve(ExtentId extent);

  // Empties the emptiest slots. Their subpages fill holes elsewhere, and the rest are evicted.
  Task<Result<uint64_t>> vacate(size_t slots);

  // Takes the blocks that no file has out of every packed copy.
  Task<Status> drop_all_free();

 private:
  // The buffer begins with the first of the watched subpages.
  struct PackedBytes {
    Buffer buffer;
    BlockSet subpages;  // Those that were still present.
  };

  Task<Status> drop_free(ExtentId extent);
  Task<Result<PackedBytes>> read_packed(const Interlock::Watch& watch);
  Task<Status> copy_home(const Interlock::Watch& watch);
  Task<Result<uint64_t>> empty_vacated_slots();
  Task<BlockSet> repack(Subpages subpages);

  Scheduler& scheduler_;
  Store& store_;
  const ExtentTable& table_;
  PackIndex& index_;
  Interlock& interlock_;
  const BlockLedger& ledger_;
  PieceIo io_;
};

}  // namespace mostfs
