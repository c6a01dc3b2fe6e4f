// Chooses the blocks for new data.
//
// Small files are pooled in extents, of which one is open on each device. A large file
// claims an extent for each aligned 2 MiB of itself, called a window, and each block gets its own
// place there: the same offset as in the window. So the file ends up with one run a window, in
// whatever order it is written. A claim lasts until the file is closed.
//
// Data is pooled only with data that has the same pin, unless there is no other room at all.
//
// An extent that is being emptied by compaction is closed. It gets no new data, unless a writer
// finds no other room.
#pragma once

#include <map>
#include <set>
#include <span>
#include <unordered_set>

#include "extent/space/block_ledger.h"
#include "fs/blocks/room_index.h"
#include "fs/blocks/run_map.h"
#include "fs/inode/inode.h"
#include "placement/placement.h"

namespace mostfs {

// Blocks that are held for a run. They are free again unless use() was part of a transaction that
// succeeded.
class Reservation {
 public:
  Reservation(BlockLedger& ledger, const Run& run);
  Reservation(Reservation&& from) noexcept
      : ledger_(std::exchange(from.ledger_, nullptr)), run_(from.run_) {}
  Reservation& operator=(Reservation&&) = delete;
  ~Reservation();

  const Run& run() const { return run_; }

  // Enters the run into the file.
  Status use(Transaction& transaction, Inode& inode, Contents contents);

 private:
  BlockLedger* ledger_;
  Run run_;
};

// Where new blocks should go.
struct Destination {
  Pin pin = Pin::none;
  // The device to prefer if there is no pin. By default the policy chooses.
  std::optional<Tier> tier;
};

// Names the extents that have the same pin and take new data for the same device.
struct PoolId {
  Pin pin = Pin::none;
  Tier tier = Tier::performance;

  bool operator==(const PoolId&) const = default;
};

class BlockAllocator {
 public:
  // `finish_deletions` waits for files that are being deleted.
  BlockAllocator(Store& store, Placement& placement,
                 std::function<Task<Relief>()> finish_deletions);

  // If it is set, this is asked to free a slot before data is refused or ignores its pin.
  std::function<Task<Relief>()> compact;

  // Call this once, if the volume is writable. It destroys the extents that a crash left empty.
  void start();

  // Reserves blocks for the start of `hole`, as many as can be had in one piece. `file_bytes` is
  // how large the file is about to be.
  Task<Result<Reservation>> reserve(InodeId inode, FileBlocks hole, uint64_t file_bytes,
                                    Destination destination);

  // Changes the pin of an extent. It fails with `busy` if a file has claimed the extent.
  Status set_pin(const Admission& admission, ExtentId extent, Pin pin);

  void drop_claims(InodeId inode);

  // Looks for a whole slot, on behalf of a caller for whom free blocks are of no use.
  Task<Relief> find_slot();

  // ---- For compaction ----

  Task<Relief> finish_deletions() { return finish_deletions_(); }

  PoolId pool_of(ExtentId extent) const { return {pin_of(extent), locator_.home_of(extent)}; }
  bool is_claimed(ExtentId extent) const;
  uint64_t claim_count() const { return claims_.size(); }
  // Counts the free blocks in all extents.
  uint64_t wasted_blocks() const {
    return locator_.count() * kBlocksPerExtent - ledger_.used_blocks();
  }

  // Closes those of the extents that hold any data, and ends the claims on them. An extent stays
  // closed until it is reopened, is empty, or gets another pin, or a writer needs its room.
  void close(std::span<const ExtentId> extents);
  void reopen(ExtentId extent);
  bool is_closed(ExtentId extent) const { return closed_.contains(extent); }

  // These are like reserve(), but fail with no_space where that would look for room. The first
  // also does so if the extent is no longer in that pool. The second never takes the last slot.
  Task<Result<Reservation>> reserve_in(ExtentId extent, PoolId pool, FileBlocks hole);
  Result<Reservation> reserve_in_new_extent(PoolId pool, FileBlocks hole);

  // ---- Figures ----

  BlockLedger& ledger() { return ledger_; }

  // Second copies, and blocks that are about to be free, count as free.
  uint64_t capacity_blocks() const { return placement_.extent_capacity() * kBlocksPerExtent; }
  uint64_t free_blocks() const;

 private:
  using Window = std::pair<InodeId, uint64_t>;
  using Choice = Result<std::optional<Run>>;

  // The extents with one pin that data can be pooled in. An extent is taken while it is open or
  // claimed. Those that are neither taken nor closed are in the index of the device on which they
  // were last seen.
  struct Pool {
    PerTier<std::optional<ExtentId>> open;
    PerTier<RoomIndex> rooms;
  };

  Task<Choice> choose_claimed(InodeId inode, FileBlocks hole, Destination destination);
  Task<Choice> choose_pooled(FileBlocks hole, Destination destination);
  std::optional<ExtentId> claim_of(const Window& window, Pin pin) const;
  Task<Choice> first_run_in(Window window);
  std::optional<ExtentId> claim(const Admission& admission, const Window& window,
                                const std::optional<Run>& neighbour,
                                const Destination& destination);
  std::optional<ExtentId> create_extent_to_claim(const Admission& admission,
                                                 const Destination& destination);
  std::optional<ExtentId> open_extent(const Admission& admission, Tier wanted, Pin pin);
  std::optional<ExtentId> roomiest_on(Tier tier, Pin pin, uint32_t least_blocks);
  Task<Status> find_space(Pin pin);
  bool has_room(Pin pin) const;

  Tier tier_for(const Destination& destination, Allocation allocation);
  Pin pin_of(ExtentId extent) const { return locator_.pin_of(extent); }

  bool holds_data(ExtentId extent) const { return ledger_.free_in(extent) < kBlocksPerExtent; }
  Reservation hold(const Run& run);
  void stop_pooling_in(ExtentId extent);
  void take(ExtentId extent);
  void give_back(ExtentId extent);
  void reconsider(ExtentId extent);

  Store& store_;
  Placement& placement_;
  std::function<Task<Relief>()> finish_deletions_;
  const Locator& locator_;
  BlockLedger& ledger_;

  std::array<Pool, kPins.size()> pools_;
  std::map<Window, ExtentId> claims_;
  std::unordered_set<ExtentId> taken_;
  std::set<ExtentId> closed_;
};

}  // namespace mostfs
