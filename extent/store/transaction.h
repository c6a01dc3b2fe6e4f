// A Transaction is one operation's view of the metadata, and the changes that it wants to make.
//
// A transaction never waits. If it needs a tree node that is not in memory it is interrupted: reads
// find nothing from then on, its outcome is thrown away, and Store::transact() runs it again once
// the node is there. So its body must change nothing outside it, except through then().
#pragma once

#include <functional>
#include <vector>

#include "extent/device/device_pair.h"
#include "extent/store/deferred_changes.h"
#include "extent/store/tree.h"

namespace mostfs {

// A Growth says what a transaction does to the size of the tree.
enum class Growth {
  none,     // It adds no record, and lengthens none.
  shifted,  // It adds no more bytes than it removes, but elsewhere, so a node may have to split.
  net,      // It adds more bytes than it removes.
};

class Transaction {
 public:
  // The arguments are the layers that the transaction sees, from the newest to the oldest.
  Transaction(const DeferredChanges& deferred, const Changes& active, const Changes& frozen,
              const Tree& tree)
      : deferred_(deferred), active_(active), frozen_(frozen), tree_(tree) {}

  std::optional<std::string_view> get(const Key& key);
  // Returns the first record from `first` to `last`, both included.
  std::optional<Record> seek(Key first, const Key& last);

  void put(const Key& key, std::string_view value);
  void erase(const Key& key);

  // The changes point at that work, and must not be committed before it is durable.
  void depend_on(const Durability& work) { depends_on_.include(work); }
  // The changes rely on that record, which the transaction has no need to read.
  void depend_on(const Key& key) { follow(deferred_.newest_of(key)); }
  // The changes may rely on any earlier one, so they overtake nothing.
  void depend_on_all() { follow(deferred_.newest()); }
  // The changes overtake no deferred transaction that has also called this; see Order::kept.
  void keep_order() { order_ = Order::kept; }
  // Runs `effect` if the transaction succeeds, right after its changes are applied.
  void then(std::function<void()> effect) { effects_.push_back(std::move(effect)); }

  bool interrupted() const { return missing_.has_value(); }

 private:
  friend class Store;

  struct Layer {
    const Changes* changes;
    Batch batch = Batch::none;
  };

  struct FoundChange {
    const Changes::value_type* entry = nullptr;
    Batch batch = Batch::none;
  };

  std::array<Layer, 5> layers() const;
  FoundChange first_change(const Key& first, const Key& last) const;
  // The transaction must not reach the journal before that batch.
  void follow(Batch batch) { depends_on_.batch = std::max(depends_on_.batch, batch); }
  std::optional<std::string_view> get_before_own(const Key& key);
  std::optional<std::string_view> get_checkpointed(const Key& key);
  // These two read every record that it changes, so they can interrupt it.
  Growth growth();
  uint64_t nodes_to_merge();

  const DeferredChanges& deferred_;
  const Changes& active_;
  const Changes& frozen_;
  const Tree& tree_;

  Changes own_;
  Durability depends_on_;
  Order order_ = Order::any;
  std::vector<std::function<void()>> effects_;
  std::optional<NodePointer> missing_;
};

// Returns the error for a record that contradicts the format or another record.
Error damaged_record(const Key& key);

}  // namespace mostfs
