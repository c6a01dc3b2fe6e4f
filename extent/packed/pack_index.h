// The PackIndex says where the subpages of packed copies lie, and makes every change to them. Its
// records are in the Store, behind the bounded cache.
//
// A subpage that is recorded as clean has the same bytes in both copies, even after a power cut. So
// a crash does not make the whole performance device suspect. Three rules keep that true:
//
// - A clean subpage is never overwritten in its place. A write gets a new one.
// - A subpage is recorded as clean only once both copies are flushed.
// - Its home is written only once no durable record can call it clean; see before_writing_home().
#pragma once

#include <map>
#include <set>

#include "extent/packed/pack_space.h"
#include "extent/packed/packed_record.h"
#include "extent/table/extent_table.h"
#include "extent/table/interlock.h"

namespace mostfs {

// What is put into a packed copy.
enum class Source {
  home,    // The bytes that the extent's slot has. They become clean.
  write,   // New bytes. They become dirty.
  packed,  // The bytes of the packed copy itself, which change their place and nothing else.
};

class PackIndex {
 public:
  // While a Closure exists, nothing is put into the packed copy of that extent.
  class Closure {
   public:
    Closure(PackIndex& index, ExtentId extent)
        : closed_(index.closed_), entry_(closed_.insert(extent)) {}
    Closure(const Closure&) = delete;
    ~Closure() { closed_.erase(entry_); }

   private:
    std::multiset<ExtentId>& closed_;
    std::multiset<ExtentId>::iterator entry_;
  };

  PackIndex(Scheduler& scheduler, Store& store, ExtentTable& table, Interlock& interlock)
      : store_(store),
        table_(table),
        interlock_(interlock),
        io_{scheduler, store.devices()},
        space_(store.slots()) {}

  // Reads every record, after the table has been loaded.
  Task<Status> load();

  PackSpace& space() { return space_; }
  const PackSpace& space() const { return space_; }

  // Whether the extent may have a packed copy now.
  bool is_open(ExtentId extent) const;

  // Returns where those of `subpages` are that are present. The places stay theirs for as long as
  // the caller has an Interlock::Access to them.
  Task<Result<Pieces>> locate(ExtentId extent, BlockSet subpages) const;

  // Writes `subpages` to new places, and enters those that are still in `subpages` by then. A write
  // is entered whole or not at all, and anything else as far as there is room. It returns what it
  // has entered, which is nothing if the extent is not open.
  Task<Result<BlockSet>> put(ExtentId extent, const BlockSet& subpages, WriteMemory from,
                             Source source);

  // Marks those as clean that are in `subpages` by then. Both copies must have been flushed.
  Task<Status> mark_clean(ExtentId extent, const BlockSet& subpages);

  // Takes out the subpages that `choose` returns, at the moment when it returns them. The caller
  // vouches that their home is valid once `depends_on` is flushed, or that they hold no data.
  using Chooser = std::function<Result<BlockSet>(Transaction&)>;
  Task<Status> drop(ExtentId extent, Chooser choose, FlushMark depends_on = {});

  // Durably marks the clean subpages that `choose` returns as dirty, because their home is bad.
  Task<Status> mark_dirty(ExtentId extent, Chooser choose);

  // Returns the work that makes the present state of those subpages durable.
  Durability durability_of(ExtentId extent, const BlockSet& subpages) const;
  // Returns the work that must be durable before their home is written. None may be clean now.
  Durability before_writing_home(ExtentId extent, const BlockSet& subpages) const;

 private:
  // A change to one record that is not durable yet, and that later work relies on.
  struct Unsettled {
    BlockSet changed;
    BlockSet were_clean;
    Durability work;
  };
  using Edit = std::function<Pieces(PackedRecord&)>;  // It returns the pieces that it has cut.

  Status load_record(const Record& record);
  Result<BlockSet> enter(Transaction& transaction, ExtentId extent, const Pieces& pieces,
                         const BlockSet& wanted, Source source);
  Status edit_groups(Transaction& transaction, ExtentId extent, const BlockSet& subpages,
                     const Edit& edit);
  void note_change(const PackedRecord& group, const PackedCopy& before, const Pieces& cut);
  Durability unsettled_work(ExtentId extent, const BlockSet& subpages,
                            BlockSet Unsettled::* which) const;

  Store& store_;
  ExtentTable& table_;
  Interlock& interlock_;
  PieceIo io_;
  PackSpace space_;
  std::multiset<ExtentId> closed_;
  std::multimap<Key, Unsettled> unsettled_;
};

}  // namespace mostfs
