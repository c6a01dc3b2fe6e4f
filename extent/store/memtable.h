// The changes since a checkpoint, and which of them the journal has yet to see.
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

  // The body of a journal record: each key that changed since the last call, once.
  std::string take_pending();

  const Changes& changes() const { return changes_; }
  uint64_t memory_bytes() const;
  uint64_t value_bytes() const { return value_bytes_; }

  // No less than take_pending() would return.
  uint64_t pending_bytes() const { return pending_bytes_; }

 private:
  Changes changes_;
  std::vector<Key> pending_keys_;
  uint64_t value_bytes_ = 0;
  uint64_t pending_bytes_ = 0;
};

}  // namespace mostfs
