// The BlockLedger knows which blocks of each extent can be given out.
//
// A block is used if it is in a file's run, and the Store has a record of those. A block is held,
// in memory only, while its first write is under way. It is also held after it was freed until that
// is durable, because before then a power cut would give it back to its old file.
#pragma once

#include <functional>
#include <unordered_map>

#include "extent/table/extent_table.h"

namespace mostfs {

// These convert the value of a Kind::blocks record. An empty set has no record.
std::string encode_used_blocks(const BlockSet& used);
std::optional<BlockSet> decode_used_blocks(std::string_view value);

class BlockLedger {
 public:
  BlockLedger(Store& store, const ExtentTable& table) : store_(store), table_(table) {}

  // If it is set, this is called for every extent in which blocks have become free.
  std::function<void(ExtentId)> on_release;

  Task<Status> load();

  // Returns the blocks that are used or held. The answer is true until the caller next waits.
  Task<Result<BlockSet>> occupancy(ExtentId extent) const;
  Result<BlockSet> occupancy(Transaction& transaction, ExtentId extent) const;
  uint32_t free_in(ExtentId extent) const;

  uint64_t used_blocks() const { return used_blocks_; }
  bool has_frees_pending() const { return pending_blocks_ > 0; }

  void hold(const ExtentRange& range);
  void release(const ExtentRange& range);

  // use() turns held blocks into used ones. free() turns used blocks into held ones, and releases
  // them when the transaction is durable.
  Status use(Transaction& transaction, const ExtentRange& range);
  Status free(Transaction& transaction, const ExtentRange& range);

 private:
  Result<BlockSet> used(Transaction& transaction, ExtentId extent) const;
  void unhold(const ExtentRange& range);
  void free_when_durable(const ExtentRange& range);
  uint16_t& occupied_count(ExtentId extent);

  Store& store_;
  const ExtentTable& table_;

  std::vector<uint16_t> occupied_counts_;
  std::unordered_map<ExtentId, BlockSet> held_;
  uint64_t used_blocks_ = 0;
  uint64_t pending_blocks_ = 0;
};

}  // namespace mostfs
