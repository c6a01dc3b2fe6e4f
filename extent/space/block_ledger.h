// The BlockLedger knows which blocks of each extent can be given out, and which hold data.
//
// A block is used if it is in a file's run, and the Store has a record of those. A block is held,
// in memory only, while its first write is under way. It is also held after it was freed until that
// is durable, because before then a power cut would give it back to its old file.
//
// A used block is unwritten if its run reads as zeros, so that no move needs to copy it. A second
// record names those blocks. It may name too few, which only costs needless copying, but it must
// never name a block that has data.
#pragma once

#include <functional>
#include <unordered_map>

#include "extent/space/blocks_by_extent.h"
#include "extent/table/extent_table.h"

namespace mostfs {

// Whether some blocks have data, or are only allocated and read as zeros.
enum class Contents { written, unwritten };

// These convert the value of a Kind::blocks or Kind::unwritten record. An empty set has no record.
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

  // Returns the blocks whose bytes matter. They include those whose first write is under way or not
  // recorded yet, and those that a power cut could turn back into written ones. The answer is true
  // until the caller next waits.
  Task<Result<BlockSet>> data_blocks(ExtentId extent) const;

  uint64_t used_blocks() const { return used_blocks_; }
  bool has_frees_pending() const { return pending_blocks_ > 0; }

  void hold(const ExtentRange& range);
  void release(const ExtentRange& range);
  // The holder of these blocks promises not to write them while they are held.
  void leave_blank(const ExtentRange& range) { held_blank_.add(range); }

  // use() turns held blocks into used ones. free() turns used blocks into held ones, and releases
  // them when the transaction is durable.
  Status use(Transaction& transaction, const ExtentRange& range, Contents contents);
  Status free(Transaction& transaction, const ExtentRange& range);

  // These belong in the transaction that changes the run of some used blocks in the same way.
  Status mark_written(Transaction& transaction, const ExtentRange& range);
  Status mark_unwritten(Transaction& transaction, const ExtentRange& range);

 private:
  friend class FirstWrites;

  // The blocks of one extent that have lost their data by changes that may not be durable yet.
  struct Zeroed {
    BlockSet blocks;
    bool has_later_change = false;  // There has been one since the change that is awaited.
  };

  Status record_contents(Transaction& transaction, const ExtentRange& range, Contents contents);
  void unhold(const ExtentRange& range);
  void free_when_durable(const ExtentRange& range, const BlockSet& unwritten);
  void keep_until_durable(const ExtentRange& range);
  void await_zeroing(ExtentId extent);
  BlockSet zeroed_in(ExtentId extent) const;
  uint16_t& occupied_count(ExtentId extent);

  Store& store_;
  const ExtentTable& table_;

  std::vector<uint16_t> occupied_counts_;
  BlocksByExtent held_;
  BlocksByExtent held_blank_;  // The held blocks that have no data, even after a power cut.
  BlocksByExtent first_writes_;
  std::unordered_map<ExtentId, Zeroed> zeroed_;
  uint64_t used_blocks_ = 0;
  uint64_t pending_blocks_ = 0;
};

// Data is written before its record. While a FirstWrites lasts, the unwritten blocks that were
// added to it count as data, so that no move leaves the new bytes behind.
class FirstWrites {
 public:
  explicit FirstWrites(BlockLedger& ledger) : ledger_(ledger) {}
  FirstWrites(const FirstWrites&) = delete;
  FirstWrites& operator=(const FirstWrites&) = delete;
  ~FirstWrites();

  // Call it before the write begins, with the blocks locked against other writers.
  void add(const ExtentRange& range);

 private:
  BlockLedger& ledger_;
  std::vector<ExtentRange> ranges_;
};

}  // namespace mostfs
