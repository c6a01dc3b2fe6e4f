// Deferred changes are in effect for every reader, but are kept out of the journal until the
// capacity device has been flushed.
//
// The journal is one sequence, and a record is written only after the data that it points at is
// durable. A record that waited there for a hard disk would hold up every other file's fsync. So
// such a transaction is deferred, and with it every later one that reads or writes what it changed.
// All others overtake it. That is sound, because their outcome did not depend on it.
//
// There are at most two batches. The closed one waits for a flush that is under way, and the open
// one for the next. Each joins the journal in one step, and is no larger than a transaction.
#pragma once

#include <functional>
#include <vector>

#include "extent/store/changes.h"
#include "extent/store/durability.h"

namespace mostfs {

// Whether a transaction may overtake deferred ones with which it shares no record.
enum class Order {
  any,
  // The transaction does not overtake others that have this order. Changes to names and permissions
  // have it, so that a power cut leaves them as they were at some moment.
  kept,
};

class DeferredChanges {
 public:
  struct Contents {
    Batch number = Batch::none;
    bool in_use = false;
    Changes changes;
    uint64_t bytes = 0;  // The size that the changes will have in the journal.
    FlushMark depends_on;
    std::vector<std::function<void()>> when_durable;
  };

  const Contents& open() const { return open_; }
  const Contents& closed() const { return closed_; }
  bool empty() const { return !open_.in_use && !closed_.in_use; }
  // Whether that batch has yet to join the journal.
  bool holds(Batch batch) const { return batch > last_joined_; }

  // Each of these returns the newest batch with such a change, or Batch::none if there is none.
  Batch newest() const;
  Batch newest_of(const Key& key) const;
  Batch newest_in_order() const { return holds(in_order_) ? in_order_ : Batch::none; }

  // Returns the first batch from `earliest` on that has room for `bytes`, if either has.
  std::optional<Batch> find_room(Batch earliest, uint64_t bytes) const;
  // `active` is the active memtable, whose changes are older than those of both batches.
  void add(Batch batch, Changes changes, const FlushMark& depends_on, Order order,
           const Changes& active);
  // The action is to run when that batch has joined the journal and is durable.
  void add_action(Batch batch, std::function<void()> action);

  // The open batch becomes the closed one, of which there must be none.
  void close();
  Contents take_closed();

 private:
  Contents& contents_of(Batch batch) { return batch == open_.number ? open_ : closed_; }

  Contents open_{Batch{1}};
  Contents closed_;
  Batch last_joined_ = Batch::none;
  Batch in_order_ = Batch::none;
};

}  // namespace mostfs
