// A Memtable holds the changes since a checkpoint, and knows which of them are pending: not in a
// journal record yet.
#pragma once

#include <vector>

#include "extent/store/changes.h"

namespace mostfs {

class Memtable {
 public:
  Memtable() = default;

  // Starts with what the journal already holds.
  explicit Memtable(Changes replayed);

  void apply(Changes changes);

  // Returns the body of a journal record, which has each pending key once. None is pending
  // afterwards.
  std::string take_pending();

  const Changes& changes() const { return changes_; }
  uint64_t memory_bytes() const;
  uint64_t value_bytes() const { return value_bytes_; }

  // This is an upper bound on the size of what take_pending() would return.
  uint64_t pending_bytes() const { return pending_bytes_; }

 private:
  Changes changes_;
  std::vector<Key> pending_keys_;
  uint64_t value_bytes_ = 0;
  uint64_t pending_bytes_ = 0;
};

}  // namespace mostfs
