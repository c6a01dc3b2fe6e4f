// The yardstick for placement: a write-back cache of 4 KiB blocks that admits everything, evicts
// what was used longest ago, and needs no room for an index. It only counts, and takes no time.
#pragma once

#include <list>
#include <unordered_map>

#include "extent/units.h"

namespace mostfs::testing {

class IdealLru {
 public:
  // What one request costs.
  struct Cost {
    uint64_t missed_blocks = 0;   // Read from the capacity device.
    uint64_t stored_blocks = 0;   // Written to the performance device.
    uint64_t cleaned_blocks = 0;  // Evicted while dirty, and so written to the capacity device.
  };

  explicit IdealLru(uint64_t bytes) : room_blocks_(bytes / kBlockBytes) {}

  Cost read(InodeId file, uint64_t offset, uint64_t bytes);
  Cost write(InodeId file, uint64_t offset, uint64_t bytes);

 private:
  using Key = std::pair<InodeId, uint64_t>;  // A file, and the number of a block in it.
  struct KeyHash {
    size_t operator()(const Key& key) const { return raw(key.first) * 0x9e3779b1 + key.second; }
  };
  struct Entry {
    Key key;
    bool dirty = false;
  };

  // Makes that block the most recent one, and admits it if it is missing.
  Entry& touch(Key key, Cost& cost);

  uint64_t room_blocks_;
  std::list<Entry> entries_;  // The most recent is first.
  std::unordered_map<Key, std::list<Entry>::iterator, KeyHash> index_;
};

}  // namespace mostfs::testing
