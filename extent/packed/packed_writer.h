// The PackedWriter is the part of a foreground write that concerns packed copies. It either takes
// the write, or clears the way for it to go to the extent's slot.
#pragma once

#include "extent/packed/pack_index.h"

namespace mostfs {

// Whether data of an extent that is only on the capacity device should go into its packed copy.
enum class Packing : uint8_t { unwanted, wanted };

class PackedWriter {
 public:
  PackedWriter(Scheduler& scheduler, Store& store, const ExtentTable& table, PackIndex& index,
               Interlock& interlock)
      : store_(store),
        table_(table),
        index_(index),
        interlock_(interlock),
        io_{scheduler, store.devices()} {}

  // Whether take() would do anything.
  bool is_concerned(const ExtentRange& range, Packing packing) const;

  // Returns the writes that it has made. If it returns nothing, the slot may be written, provided
  // that this begins before the caller next waits, and that supersede() follows.
  Task<Result<std::optional<FlushMark>>> take(ExtentRange range, ConstBytes from, Packing packing);

  // Drops the dirty subpages that `writes` have made out of date.
  Task<Status> supersede(ExtentRange range, FlushMark writes);

 private:
  Task<Status> clear_way_home(ExtentRange range);

  Store& store_;
  const ExtentTable& table_;
  PackIndex& index_;
  Interlock& interlock_;
  PieceIo io_;
};

}  // namespace mostfs
